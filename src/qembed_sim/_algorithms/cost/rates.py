"""The sizes and the rates of operations, each worked out once and then kept."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import stim

from qembed_sim._algorithms.cost.excerpts import Excerpt, Facts, Operation, Setting
from qembed_sim._algorithms.cost.store import Store, builder_version, digest
from qembed_sim._circuits.depth import Layers
from qembed_sim._decoders.registry import AUTO_CHOICES, choose_decoder, sized_for
from qembed_sim._formats.native.codes import code_record
from qembed_sim._formats.native.extractors import extractor_record
from qembed_sim._programs.physical.blocks import Block
from qembed_sim._sampling.rare.combine import combine
from qembed_sim._sampling.rare.problem import RateProblem, count_units, direct_strategy
from qembed_sim._sampling.rare.result import RateEstimate
from qembed_sim._sampling.rare.strategy import REVISION, Strategy
from qembed_sim._sampling.rare.team import run_units
from qembed_sim._sampling.rare.units import Unit
from qembed_sim._stim.error_model import error_model
from qembed_sim._stim.independent import part_with
from qembed_sim._stim.size import require_holdable, require_unrollable

_LEAST_UNITS = {"exact": 0, "direct": 2, "splitting": 4}
_UNIT_WORK, _LEAST_SHOTS = 2e10, 32  # about a second, and one shot for each lane of a decoder


@dataclass(frozen=True)
class Subject:
    """A circuit to simulate. Equal circuits have one estimate, and so one error."""

    name: str  # its digest
    decoder: str  # the choice of `auto`
    work: float  # of a shot, or 0 if the circuit is small
    operation: Operation = field(compare=False)
    qubits: list[int] = field(compare=False)


class Counts(NamedTuple):
    errors: int
    shots: int


@dataclass(eq=False)
class Rates:
    """An estimate is kept under its circuit. The way from the arguments to that is kept too."""

    setting: Setting
    store: Store
    seed: int
    workers: int
    _excerpts: dict[Operation, Excerpt] = field(default_factory=dict)
    _kept: dict[str, Any] = field(default_factory=dict)
    _latest: tuple[Subject, RateProblem] | None = None  # one, as a decoder can take a gigabyte

    def facts(self, operation: Operation) -> Facts:
        key = self._key("facts", operation)
        qubits, rounds, *layers = self._get(key) or self._put(key, self._excerpt(operation).facts)
        return Facts(qubits, rounds, *(Layers(*each) for each in layers))

    def subject(self, operation: Operation, blocks: Sequence[Block]) -> Subject:
        """The operation on these blocks, with whatever it joins to them."""
        qubits = [qubit for block in blocks for qubit in block.qubits.tolist()]
        key = self._key("circuit", operation, qubits)
        name = self._get(key) or self._put(key, digest(str(self._circuit(operation, qubits))))
        key = digest("decoder", builder_version(), name)
        if self._get(key) is None:
            circuit = self._circuit(operation, qubits)
            model = _model_of(circuit)
            choice = choose_decoder(model)
            problem = RateProblem(circuit, AUTO_CHOICES[choice], model=model)
            self._put(key, [choice, problem.shot_work()])
        choice, work = self._get(key)
        return Subject(name, choice, work, operation, qubits)

    def estimate(self, subject: Subject, effort: float) -> RateEstimate:
        """One of many operations gets a share of the work, unless that leaves it in doubt."""
        key = self._work_key("estimate", subject)
        strategy = self._get(key) or self._put(key, self._problem(subject).choose_strategy())
        for share in (effort, max(effort, 1)):
            wanted = math.ceil(count_units(strategy, 1) * share)
            count = max(_LEAST_UNITS[strategy["method"]], wanted)
            estimate = combine(strategy, self._units(subject, strategy, count))
            if estimate.reliable:
                break
        return estimate

    def counts(self, subject: Subject, shots: float) -> Counts:
        """Of at least so many ordinary shots."""
        strategy = direct_strategy(max(_LEAST_SHOTS, int(_UNIT_WORK / subject.work)))
        units = self._units(subject, strategy, math.ceil(shots / strategy["shots"]))
        return Counts(sum(unit["errors"] for unit in units), len(units) * strategy["shots"])

    def is_far_below(self, subject: Subject) -> bool:
        key = self._work_key("far below", subject)
        [answer] = self._get(key) or self._put(key, [self._problem(subject).is_far_below()])
        return bool(answer)

    def _units(self, subject: Subject, strategy: Strategy, count: int) -> list[Unit]:
        key = self._work_key(strategy, subject)
        units: list[Unit] = self._get(key) or []
        if len(units) < count:
            more = run_units(self._problem(subject), strategy, count, self.workers, len(units))
            units = self._put(key, units + more)
        return units[:count]

    def _problem(self, subject: Subject) -> RateProblem:
        if self._latest is None or self._latest[0].name != subject.name:
            self._latest, circuit = None, self._circuit(subject.operation, subject.qubits)
            model, seed = _model_of(circuit), int(digest(subject.name, self.seed), 16)
            decoder = sized_for(AUTO_CHOICES[subject.decoder], model)
            self._latest = subject, RateProblem(circuit, decoder, seed=seed, model=model)
        return self._latest[1]

    def _get(self, key: str) -> Any:
        if key not in self._kept:
            self._kept[key] = self.store.get(key)
        return self._kept[key]

    def _put(self, key: str, value: Any) -> Any:
        self.store.put(key, value)
        self._kept[key] = value
        return value

    def _work_key(self, what: object, subject: Subject) -> str:
        settings = AUTO_CHOICES[subject.decoder].settings()
        return digest(what, subject.name, settings, REVISION, self.seed)

    def _circuit(self, operation: Operation, qubits: list[int]) -> stim.Circuit:
        return part_with(self._excerpt(operation).circuit, qubits)

    def _excerpt(self, operation: Operation) -> Excerpt:
        return self._excerpts.setdefault(operation, Excerpt(self.setting, operation))

    def _key(self, what: str, operation: Operation, *more: object) -> str:
        kind, pauli, undo, basis = operation
        return digest(what, self._setting_key, kind, hex(pauli), hex(undo), basis, *more)

    @cached_property
    def _setting_key(self) -> str:
        setting, machine = self.setting, self.setting.agenda.machine
        hardware = setting.extractor and [extractor_record(setting.extractor), setting.shares_order]
        parts = machine.data_qubits, hardware, repr(setting.noise), setting.rounds
        return digest(builder_version(), code_record(machine.code), *parts)


def _model_of(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    assert circuit.num_observables
    require_unrollable(circuit)
    model = error_model(circuit)
    require_holdable(model)
    return model
