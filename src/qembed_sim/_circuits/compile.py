"""From a protocol to a Stim circuit. The text is written first and parsed once, for speed."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits import rounds
from qembed_sim._circuits.noise import CIRCUIT_LEVEL, NoiseModel, instruction, rates_of
from qembed_sim._errors import QembedError, require_choice
from qembed_sim._extraction.bare.scheduler import schedules_for
from qembed_sim._extraction.schedule import Schedule, measures
from qembed_sim._protocol.steps import (
    Detectors,
    Extraction,
    IdealMeasurement,
    Observables,
    Protocol,
    Repeat,
    Round,
    Step,
)

GATE_SETS = ("controlled", "cz", "mpp")
_DEFAULT_GATES = {"code_capacity": "mpp", "phenomenological": "mpp", "si1000": "cz"}


def compile_circuit(
    protocol: Protocol,
    noise: NoiseModel | None = None,
    *,
    gates: str | None = None,
    schedule: Schedule | Iterable[Schedule] | None = None,
) -> stim.Circuit:
    """The protocol in one of `GATE_SETS`. All of them give the same measurement record."""
    gates = choose_gates(noise, gates)
    rates = rates_of(noise)
    if gates == "mpp" and schedule is not None:
        raise QembedError(
            "gates='mpp' measures each check at once, so a schedule has no effect; drop it, or "
            "pass gates='controlled'"
        )
    schedules = {} if gates == "mpp" else _schedules(extractions(protocol.steps), schedule)

    def write_round(step: Round) -> Iterator[str]:
        if gates == "mpp":
            return rounds.product_round(step, rates)
        order, first = schedules[step.extraction], protocol.num_qubits
        return rounds.gate_round(step, order, rates, first_check=first, cz_only=gates == "cz")

    lines = list(_qubit_coordinates(protocol.positions, 0))
    if schedules:
        lines += _qubit_coordinates(protocol.check_positions, protocol.num_qubits)
    lines += _write(protocol.steps, write_round)
    return stim.Circuit("\n".join(lines))


def choose_gates(noise: NoiseModel | None, gates: str | None) -> str:
    """The gate set that was asked for, or the noise model's own."""
    if noise is not None and not isinstance(noise, NoiseModel):
        raise QembedError(f"noise must be a NoiseModel such as NoiseModel.sd6(1e-3), not {noise!r}")
    name = "" if noise is None else noise.name
    if gates is None:
        return _DEFAULT_GATES.get(name, "controlled")
    require_choice("gate set", gates, GATE_SETS)
    if gates == "mpp" and name in CIRCUIT_LEVEL:
        raise QembedError(
            f"{name} noise acts on gates, and gates='mpp' has none; use gates='controlled' or "
            "'cz', or phenomenological noise"
        )
    return gates


def extractions(steps: Sequence[Step]) -> list[Extraction]:
    """The distinct extractions of the rounds, in order of first use."""
    found: list[Extraction] = []
    for step in steps:
        if isinstance(step, Round):
            found.append(step.extraction)
        elif isinstance(step, Repeat) and step.count:
            found += extractions(step.steps)
    return list(dict.fromkeys(found))


def _schedules(
    needed: list[Extraction], given: Schedule | Iterable[Schedule] | None
) -> dict[Extraction, Schedule]:
    listed: list[object] = [] if given is None else [given]
    if isinstance(given, Iterable) and not isinstance(given, str):
        listed = list(given)
    chosen: dict[Extraction, Schedule] = {}
    for schedule in listed:
        if not isinstance(schedule, Schedule):
            raise QembedError(
                f"schedule takes a Schedule or a list of them, not {repr(schedule)[:80]}; make "
                "one with Schedule(code, layers)"
            )
        matches = [extraction for extraction in needed if measures(schedule, extraction.code)]
        if not matches:
            raise QembedError(
                f"no round measures the checks of {schedule!r}; make it for "
                + " or ".join(repr(extraction.code) for extraction in needed)
                + ", with the checks in the same order"
            )
        for extraction in matches:
            if chosen.setdefault(extraction, schedule) != schedule:
                raise QembedError(f"two different schedules are for {extraction.code!r}; give one")
    return schedules_for(needed, chosen)


def _write(steps: Sequence[Step], write_round: Callable[[Round], Iterator[str]]) -> Iterator[str]:
    for step in steps:
        if isinstance(step, Round):
            yield "\n".join(write_round(step))
        elif isinstance(step, IdealMeasurement):
            yield from rounds.measure_products(step.paulis)
            yield "TICK"
        elif isinstance(step, Detectors):
            yield "\n".join(_detectors(step))
        elif isinstance(step, Observables):
            rows = sparse.supports(step.lookbacks)
            for index, row in enumerate(rows):
                if row or index == len(rows) - 1:  # the last one fixes their number
                    yield f"OBSERVABLE_INCLUDE({index}){_records(row)}"
        elif step.count == 1:
            yield from _write(step.steps, write_round)
        elif step.count:
            yield f"REPEAT {step.count} {{"
            yield from _write(step.steps, write_round)
            yield "}"


def _detectors(step: Detectors) -> Iterator[str]:
    for row, position in zip(sparse.supports(step.lookbacks), step.positions.tolist(), strict=True):
        yield instruction("DETECTOR", *position, 0) + _records(row)
    yield instruction("SHIFT_COORDS", *[0] * step.positions.shape[1], 1)


def _records(lookbacks: list[int]) -> str:
    return "".join([f" rec[{-1 - back}]" for back in lookbacks])


def _qubit_coordinates(positions: Array, first: int) -> Iterator[str]:
    for qubit, position in enumerate(positions.tolist(), start=first):
        if position:
            yield f"{instruction('QUBIT_COORDS', *position)} {qubit}"
