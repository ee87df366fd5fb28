"""The transversal CNOT: which blocks a tagged gate couples, and how it moves their checks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._faults.model import fingerprints
from qembed_sim._programs.logical.instructions import Transversal
from qembed_sim._programs.physical.blocks import Basis, Block, has_group_of, opposite, spread
from qembed_sim._programs.physical.transcript import Transcript
from qembed_sim._protocol.steps import Coupling, Sites
from qembed_sim._support.errors import QembedError

_OR_IN_SOFTWARE = "without the tag the gate is done in software"


@dataclass(frozen=True)
class BlockPair:
    control: Block
    target: Block

    @cached_property
    def copies(self) -> Matrix:
        """All checks by all checks: those of the other block that the gate multiplies each by."""
        return sparse.add(
            _copies(self.control, self.target, "X"), _copies(self.target, self.control, "Z")
        )


@dataclass(frozen=True)
class CnotLayer:
    """A segment: transversal CNOTs at one time, on pairs that share no block."""

    pairs: tuple[BlockPair, ...]

    def write(self, transcript: Transcript) -> None:
        assert transcript.checks is not None and not len(transcript.reset)
        controls = sum((pair.control.sites("Z") for pair in self.pairs), Sites())
        targets = sum((pair.target.sites("X") for pair in self.pairs), Sites())
        transcript.recorder.steps.append(Coupling(controls, targets))
        for pair in self.pairs:
            transcript.checks += transcript.checks.combined(pair.copies)


class Couplings:
    """Reads tagged gates as layers of pairs of blocks, or says why one cannot be run."""

    def __init__(self, blocks: Sequence[Block], *, is_fixed_hardware: bool) -> None:
        self._is_fixed_hardware = is_fixed_hardware
        self._seats = {
            qubit: (block, index)
            for block in blocks
            for index, qubit in enumerate(block.logicals.tolist())
        }
        self._pairs: dict[tuple[Block, Block], BlockPair] = {}

    def layers(self, gate: Transversal) -> list[CnotLayer]:
        if self._is_fixed_hardware:
            _refuse(gate, f"an extractor has no couplers between data qubits; {_OR_IN_SOFTWARE}")
        layers: list[list[BlockPair]] = []
        free_from: dict[Block, int] = {}
        for pair in self._whole_pairs(gate):
            time = max(free_from.get(block, 0) for block in (pair.control, pair.target))
            if time == len(layers):
                layers.append([])
            layers[time].append(pair)
            free_from[pair.control] = free_from[pair.target] = time + 1
        return [CnotLayer(tuple(layer)) for layer in layers]

    def _whole_pairs(self, gate: Transversal) -> Iterator[BlockPair]:
        """Each pair once all its logical qubits are named. Stim joins equal gates into one."""
        named: dict[BlockPair, set[int]] = {}
        busy: dict[Block, BlockPair] = {}
        for control, target in gate.pairs:
            (first, index), (second, other_index) = self._seats[control], self._seats[target]
            pair = self._pair(gate, first, second)
            for block in (first, second):
                if busy.setdefault(block, pair) is not pair:
                    _refuse_part(gate, busy[block])
            indices = named.setdefault(pair, set())
            if index != other_index or index in indices:
                _refuse_part(gate, pair)
            indices.add(index)
            if len(indices) == len(first.logicals):
                del named[pair], busy[first], busy[second]
                yield pair
        for pair in named:
            _refuse_part(gate, pair)

    def _pair(self, gate: Transversal, control: Block, target: Block) -> BlockPair:
        if (control, target) not in self._pairs:
            if control is target:
                _refuse(gate, f"it takes two blocks, and stays within {control}; {_OR_IN_SOFTWARE}")
            if not has_group_of(control, target.checks):
                why = f"{control} and {target} are not the same code, qubit for qubit"
                _refuse(gate, f"{why}; {_OR_IN_SOFTWARE}")
            if control.form is None:
                why = f"{control} is not CSS, even after single-qubit Cliffords"
                _refuse(gate, f"{why}, so it has no transversal CNOT; {_OR_IN_SOFTWARE}")
            self._pairs[control, target] = BlockPair(control, target)
        return self._pairs[control, target]


def _copies(source: Block, image: Block, basis: Basis) -> Matrix:
    """The part of each check of `source` in this basis, as a sum of the checks of `image`."""
    form, count = source.css, len(source.code.stabilizers)
    supports = source.checks.anticommutation(form.paulis(opposite(basis)))
    parts = sparse.multiply(supports, form.paulis(basis).matrix)
    # One equal check keeps the detector light, which a solution by elimination need not.
    theirs = fingerprints(image.checks.matrix.T, seed=0).tolist()
    row_of = {key: row for row, key in enumerate(theirs)}
    sums, unmatched = [], []
    for row, key in enumerate(fingerprints(parts.T, seed=0).tolist()):
        sums.append([row_of[key]] if key and key in row_of else [])
        if key and key not in row_of:
            unmatched.append(row)
    solved = gf2.express(parts[np.array(unmatched, np.int64)], image.checks.matrix)
    for row, members in zip(unmatched, sparse.supports(solved), strict=True):
        sums[row] = members
    by_columns = spread(sparse.from_supports(sums, len(theirs)), image.rows, count)
    return sparse.mod2(spread(by_columns.T, source.rows, count).T)


def _refuse_part(gate: Transversal, pair: BlockPair) -> NoReturn:
    qubits = np.column_stack([pair.control.logicals, pair.target.logicals]).ravel().tolist()
    listed = " ".join(map(str, qubits if len(qubits) <= 24 else [*qubits[:4], "...", *qubits[-2:]]))
    _refuse(
        gate,
        f"the physical gate acts on all {len(qubits) // 2} logical qubits of each block, pair by "
        f"pair; write CX[transversal] {listed}",
    )


def _refuse(gate: Transversal, why: str) -> NoReturn:
    raise QembedError(f"cannot run `{gate.text}` of the program: {why}")
