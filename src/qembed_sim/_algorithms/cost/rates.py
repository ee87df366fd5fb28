"""The sizes and the rates of operations, each worked out once and then kept."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import stim

from qembed_sim._algorithms.cost.excerpts import Excerpt, Facts, Layers, Operation, Setting
from qembed_sim._algorithms.cost.store import Store, builder_version, digest
from qembed_sim._decoders.registry import AutoDecoder
from qembed_sim._formats.native.codes import code_record
from qembed_sim._formats.native.extractors import extractor_record
from qembed_sim._programs.physical.blocks import Block
from qembed_sim._sampling.rare.combine import combine
from qembed_sim._sampling.rare.problem import RateProblem, count_units
from qembed_sim._sampling.rare.result import RateEstimate
from qembed_sim._sampling.rare.strategy import REVISION, Strategy
from qembed_sim._sampling.rare.team import run_units
from qembed_sim._stim.independent import part_with
from qembed_sim._stim.size import require_holdable, require_unrollable

_LEAST_UNITS = {"exact": 0, "direct": 2, "splitting": 4}


class Rate(NamedTuple):
    circuit: str  # its digest; equal circuits have one estimate, and so one error
    estimate: RateEstimate


@dataclass(frozen=True, eq=False)
class Rates:
    """An estimate is kept under its circuit. The way from the arguments to that is kept too."""

    setting: Setting
    store: Store
    seed: int
    workers: int
    _excerpts: dict[Operation, Excerpt] = field(default_factory=dict)
    _work: dict[str, Any] = field(default_factory=dict)

    def facts(self, operation: Operation) -> Facts:
        key = self._key("facts", operation)
        if stored := self.store.get(key):
            qubits, rounds, *layers = stored
            return Facts(qubits, rounds, *(Layers(*each) for each in layers))
        facts = self._excerpt(operation).facts
        self.store.put(key, facts)
        return facts

    def rate(self, operation: Operation, blocks: Sequence[Block], effort: float) -> Rate:
        """How often the operation fails on these blocks, with whatever it joins to them."""
        qubits = [qubit for block in blocks for qubit in block.qubits.tolist()]
        key, circuit = self._key("circuit", operation, qubits), None
        if not (name := self.store.get(key)):
            circuit = self._circuit(operation, qubits)
            name = digest(str(circuit))
            self.store.put(key, name)
        work_key = digest(name, AutoDecoder().settings(), REVISION, self.seed)
        work = self._work.get(work_key) or self.store.get(work_key) or {"units": []}
        self._work[work_key], problem = work, None
        # One of many operations gets a share of the work, unless that leaves it in doubt.
        for share in (effort, max(effort, 1)):
            if "strategy" not in work or len(work["units"]) < _units(work["strategy"], share):
                problem = problem or self._problem(
                    circuit or self._circuit(operation, qubits), name
                )
                work["strategy"] = work.get("strategy") or problem.choose_strategy()
                count, done = _units(work["strategy"], share), len(work["units"])
                work["units"] += run_units(problem, work["strategy"], count, self.workers, done)
                self.store.put(work_key, work)
            estimate = combine(work["strategy"], work["units"][: _units(work["strategy"], share)])
            if estimate.reliable:
                break
        return Rate(name, estimate)

    def _problem(self, circuit: stim.Circuit, name: str) -> RateProblem:
        assert circuit.num_observables
        require_unrollable(circuit)
        problem = RateProblem(circuit, AutoDecoder(), seed=int(digest(name, self.seed), 16))
        require_holdable(problem.model)
        return problem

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


def _units(strategy: Strategy, effort: float) -> int:
    return max(_LEAST_UNITS[strategy["method"]], math.ceil(count_units(strategy, 1) * effort))
