"""The segments with a T gate.

A bare rotation about P is a merge for P in which one vertex is never measured. The other vertices
then tell the sign with which that vertex's light check equals P. Its check qubit is coupled to it
once, takes a physical T gate, and is read.
"""

from dataclasses import dataclass, replace

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._programs.physical.merge import Merge
from qembed_sim._programs.physical.transcript import MergeRecords, Observed, Transcript
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.steps import IdealRotation, Round, Sites, TGate

_FEW_VERTICES = 8
_LEAST_WEIGHT = 3  # of a check on which one error can be corrected


@dataclass(frozen=True)
class Direction:
    """A gate is T where the sum of these signals and the constant is 0, and else its inverse."""

    signals: tuple[int, ...]
    constant: bool

    def gate(self, transcript: Transcript) -> TGate:
        signals = Parities.empty(0).followed_by(*transcript.signals)
        parity = signals.combined(sparse.from_supports([self.signals], len(signals)))
        return TGate(transcript.recorder.lookbacks(parity), self.constant)


@dataclass(frozen=True, eq=False)
class IdealTurn:
    """The T gate of a magic block. It stands for the source, and so is noiseless and instant."""

    pauli: PauliTable
    direction: Direction
    error: float

    def write(self, transcript: Transcript) -> None:
        gate = self.direction.gate(transcript)
        transcript.recorder.steps.append(IdealRotation(self.pauli, gate, self.error))


@dataclass(frozen=True, eq=False, kw_only=True)
class Injection(Merge):
    """Its signals are the sign, the byproduct on each basis operator, and the bare qubit's result.

    Without a `direction`, a reference takes a copy of the check's value in the place of the T gate.
    The circuit is then Clifford, and its flows show every error that a rotation could suffer.
    """

    vertex: int
    direction: Direction | None
    by_result: Observed

    def write(self, transcript: Transcript) -> None:
        merged, cone = self.merged, self.merged.gadget.cone
        start, check = transcript.recorder.num_records, cone.vertex_rows.start + self.vertex
        edges = Sites.along("Z", np.arange(merged.gadget.source.n, merged.gadget.code.n))
        step, kept = Round(merged.kind, withheld=check), np.delete(np.arange(merged.size), check)

        last = transcript.run(replace(step, reset=edges))
        self._detect_first(transcript, last)
        others = np.setdiff1d(cone.outcomes.indices, self.vertex).tolist()
        sign = self._outcomes(last, sparse.from_supports([others], cone.outcomes.shape[1]))
        transcript.observe(sign, self.by_outcomes)
        transcript.signals.append(sign)
        for left in reversed(range(self.rounds - 1)):
            gate = None
            if left == 1:
                gate = self.direction.gate(transcript) if self.direction else TGate(None)
            now = transcript.run(replace(step, gate=gate, readout=Sites() if left else edges))
            self._detect(transcript, now, now[kept] + last[kept], merged.labels[kept])
            if gate is not None:
                result = now[check : check + 1]
                transcript.observe(result, self.by_result)
            last = now
        assert self.flips is not None
        transcript.observe(last[merged.size :], self.by_readouts)
        transcript.checks = merged.data_checks(last)
        transcript.merges.append(MergeRecords(start, range(0), sign))
        transcript.signals += [last[merged.size :].combined(self.flips), result]


def injection_rounds(gadget: Gadget) -> int:
    """The sign needs a round before the gate, and errors beside the gate need one after it.

    Further rounds guard the sign, which any vertex can spoil, but they expose the light check.
    """
    return 3 if gadget.cone.outcomes.nnz <= _FEW_VERTICES else 5


def bare_vertex(gadget: Gadget) -> int:
    """The lightest vertex that is heavy enough, since each gate on the bare qubit can fail."""
    cone = gadget.cone
    weights = gadget.code.stabilizers.weights()[cone.vertex_rows]
    vertices: list[int] = cone.outcomes.indices.tolist()
    return min(
        vertices, key=lambda v: (weights[v] < _LEAST_WEIGHT, abs(weights[v] - _LEAST_WEIGHT))
    )


def flips_without(gadget: Gadget, vertex: int, basis: PauliTable) -> Matrix:
    """Basis operators by the ancillas that change their sign, where this vertex is never measured.

    A byproduct is the product of the vertices on one side of a cut. After a measurement either side
    will do, but here it must be the one without that vertex.
    """
    cone = gadget.cone
    edges, sides = cone.ancilla.potentials()
    sides = sparse.add(sides, sparse.multiply(sides[:, [vertex]], cone.outcomes))
    suffered = PauliTable.positive(sparse.multiply(sides, cone.gluing.matrix))
    on_edges = sparse.from_entries(np.arange(len(edges)), edges, (len(edges), gadget.added_qubits))
    return sparse.multiply(basis.anticommutation(suffered), on_edges)
