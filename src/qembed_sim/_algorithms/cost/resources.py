"""`estimate_resources`."""

import contextlib
import os

from qembed_sim._algorithms.cost.excerpts import Setting
from qembed_sim._algorithms.cost.ledger import Ledger, uses_by_kind
from qembed_sim._algorithms.cost.rates import Rates
from qembed_sim._algorithms.cost.result import ResourceEstimate
from qembed_sim._algorithms.cost.store import Store, builder_version, digest
from qembed_sim._algorithms.cost.sums import Term
from qembed_sim._circuits.noise import CIRCUIT_LEVEL, NoiseModel
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._extraction.fixed.scheme import MOST_SEARCHED
from qembed_sim._formats.native.codes import code_record
from qembed_sim._formats.native.embeddings import load_embedding, save_embedding
from qembed_sim._programs.agenda import agenda_of
from qembed_sim._programs.logical.algorithm import Algorithm
from qembed_sim._programs.machine import Machine, hardware_for, machine_for
from qembed_sim._programs.magic import MagicSource
from qembed_sim._programs.program import merged_rounds
from qembed_sim._support.errors import QembedError, require_integer
from qembed_sim._support.pool import count_cpus
from qembed_sim._support.progress import working

_MOST_EFFORT = 1000


def estimate_resources(
    algorithm: Algorithm,
    code: StabilizerCode,
    noise: NoiseModel,
    *,
    magic: MagicSource | None = None,
    rounds: int | None = None,
    extractor: Extractor | bool | None = None,
    effort: int = 1,
    seed: int = 0,
    cache: bool | str | os.PathLike[str] = True,
    workers: int | None = None,
) -> ResourceEstimate:
    """The qubits, time and failure chance of an algorithm on a code; see docs/algorithms.md.

    Args:
        algorithm: From `load_algorithm`.
        code: Any stabilizer code. The algorithm gets as many copies as it needs.
        noise: A model of circuit-level noise.
        magic: Where the T states come from. Only an algorithm without T gates needs none.
        rounds: The merged rounds of each measurement; by default, the code's distance, or
            that of the magic block if it is greater.
        extractor: True builds fixed hardware, and an `Extractor` is used. Without either, the
            figures assume rewiring for each operator.
        effort: Multiplies the operators that are simulated, and the work.
        seed: Fixes the result.
        cache: The folder that keeps finished estimates. True is the user's cache, and False none.
        workers: The most cores to use; by default, all.

    Returns:
        The `ResourceEstimate`.

    Raises:
        QembedError: If an argument is invalid, the machine is too large, or cultivation has no
            published counts for this noise.

    >>> import qiskit, qembed_sim as qe
    >>> circuit = qiskit.QuantumCircuit(1)
    >>> _ = circuit.h(0), circuit.t(0)
    >>> found = qe.estimate_resources(
    ...     qe.load_algorithm(circuit),
    ...     qe.codes.rotated_surface(3),
    ...     qe.NoiseModel.circuit(1e-3),
    ...     magic=qe.MagicSource.bare(),
    ...     cache=False,
    ... )
    >>> found.reliable, 0.005 < found.parts["magic"] < 0.03
    (True, True)
    """
    machine = machine_for(algorithm, require_code(code), magic)
    if not isinstance(noise, NoiseModel) or noise.name not in CIRCUIT_LEVEL:
        raise QembedError(
            f"resources are counted in gates, so they need {', '.join(CIRCUIT_LEVEL)} noise, "
            f"such as NoiseModel.circuit(1e-3), not {noise!r}"
        )
    effort = require_integer("effort", effort, minimum=1, maximum=_MOST_EFFORT)
    seed = require_integer("seed", seed, minimum=0)
    workers = count_cpus() if workers is None else require_integer("workers", workers, minimum=1)
    supply, store = machine.magic and machine.magic._supply(noise), Store.at(cache)
    rounds = merged_rounds(code, rounds, machine.magic)

    with working("estimating resources"):
        agenda, hardware = agenda_of(algorithm, machine), _hardware(machine, extractor, store)
        shares_order = len({step.pauli for step in agenda.merged}) > MOST_SEARCHED
        rates = Rates(Setting(agenda, noise, rounds, hardware, shares_order), store, seed, workers)
        ledger = Ledger(agenda, rates, effort)
        for uses in uses_by_kind(agenda):
            ledger.add_merges(uses)
        ledger.add_whole_blocks()
        if supply:
            ledger.add_supply(supply, algorithm.t_count)
        ledger.add_idling()
        ledger.terms["synthesis"].append(Term(*[algorithm.synthesis_error] * 3))
        whole, parts, reasons = ledger.failure()
    failure, low, high = (min(float(each), 1) for each in whole)
    return ResourceEstimate(
        qubits=ledger.qubits,
        layers=round(ledger.layers.sum()),
        failure=failure,
        low=low,
        high=high,
        reason="; and ".join(reasons) or None,
        parts={cause: float(term.value) for cause, term in parts.items()},
        intervals={cause: (float(term.low), float(term.high)) for cause, term in parts.items()},
        measurement_layers=round(ledger.layers[1]),
        rounds=round(ledger.rounds),
        blocks=machine.copies,
        extractor=hardware,
    )


def _hardware(machine: Machine, given: object, store: Store) -> Extractor | None:
    """One that is built here is kept, since its search takes minutes."""
    key = digest("extractor", builder_version(), code_record(machine.code), machine.data_qubits)
    if given is not True or (path := store.path(key)) is None:
        return hardware_for(machine, given)
    with contextlib.suppress(QembedError):
        return hardware_for(machine, load_embedding(path))
    made = hardware_for(machine, given)
    assert made is not None
    with contextlib.suppress(OSError, QembedError):
        save_embedding(made, path)
    return made
