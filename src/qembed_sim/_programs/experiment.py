"""An experiment: a protocol that compiles to circuits, and what its records mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._circuits.compile import compile_circuit, extractions
from qembed_sim._circuits.noise import NoiseModel
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._errors import QembedError
from qembed_sim._extraction.schedule import Schedule
from qembed_sim._programs.fault_complex import FaultComplex, build_fault_complex
from qembed_sim._protocol.steps import Protocol

MAX_ROUNDS = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """A memory or a logical measurement, without gates or noise.

    Attributes:
        code: The data code.
        embedding: The gadget of a logical measurement; None in a memory.
        rounds: The noisy rounds of a memory, or the merged rounds of a measurement.
        num_measurements: The length of the measurement record.
        num_observables: How many observables its circuits have; see docs/experiments.md.
        outcome_records: For each measured operator, the records whose XOR is its raw outcome:
            0 for the eigenvalue +1, and 1 for -1.

    >>> import qembed_sim as qe
    >>> code = qe.load_code("five_qubit")
    >>> experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=3)
    >>> shot = experiment.to_circuit().compile_sampler().sample(1)[0]
    >>> outcome = shot[list(experiment.outcome_records[0])].sum() % 2
    >>> len(experiment.correction(shot))
    5
    """

    code: StabilizerCode
    embedding: Gadget | None
    rounds: int
    num_measurements: int
    num_observables: int
    outcome_records: tuple[tuple[int, ...], ...]
    _protocol: Protocol
    _merged_start: int = 0  # the first record of the first merged round
    _readout_starts: range = range(0)  # the first record of each readout of the ancillas

    @property
    def num_outcomes(self) -> int:
        """The number of operators measured."""
        return len(self.outcome_records)

    def to_circuit(
        self,
        noise: NoiseModel | None = None,
        *,
        gates: str | None = None,
        schedule: Schedule | Sequence[Schedule] | None = None,
    ) -> stim.Circuit:
        """The Stim circuit. Its measurement record has the same layout whatever the options.

        Args:
            noise: None gives the gates without noise.
            gates: "controlled" (CX, CY and CZ), "cz" or "mpp". The default suits the noise model.
            schedule: Your own gate order for the data code, the merged code, or a list of both.
        """
        return compile_circuit(self._protocol, noise, gates=gates, schedule=schedule)

    def schedules(self, *, effort: int = 1, seed: int = 0) -> list[Schedule]:
        """The gate order of the data code's rounds and, in a measurement, of the merged rounds.

        The defaults give what `to_circuit` uses. Raise `effort` for a longer search, or pass 0 for
        the greedy order, and hand the result to `to_circuit(schedule=...)`.
        """
        from qembed_sim._extraction.bare.scheduler import schedules_for

        found = extractions(self._protocol.steps)
        return list(schedules_for(found, {}, effort=effort, seed=seed).values())

    def fault_complex(self, *, sector: str | None = None) -> FaultComplex:
        """The paper's spacetime complex over `rounds` rounds, of which the last is perfect.

        `sector="X"` or `"Z"` gives the CSS appendix's complex for errors of that type alone.
        """
        return build_fault_complex(self.embedding or self.code, self.rounds, sector)

    @property
    def frame(self) -> dict[int, stim.PauliString]:
        """The byproduct: for each record listed, a Pauli to apply to the data if it reads 1."""
        edges, paulis = self._byproducts
        return {
            start + int(edge): pauli
            for start in self._readout_starts
            for edge, pauli in zip(edges, paulis, strict=True)
        }

    def correction(self, measurements: npt.ArrayLike) -> stim.PauliString:
        """The product of `frame` over one shot's measurement record, up to a phase.

        It undoes the byproduct of the merge, which leaves the data in the code space with the
        measured eigenvalue. It corrects no faults: that is the decoder's part.
        """
        bits = np.asarray(measurements)
        if bits.shape != (self.num_measurements,):
            raise QembedError(
                f"expected one shot of {self.num_measurements} measurement bits, not an array of "
                f"shape {bits.shape}; pass one row of circuit.compile_sampler().sample(...)"
            )
        edges, paulis = self._byproducts
        readouts = bits[np.add.outer(np.array(self._readout_starts, np.int64), edges)]
        chosen = sparse.mod2(readouts.astype(np.int64).sum(axis=0, keepdims=True))
        return PauliTable.positive(sparse.multiply(chosen, paulis.matrix))[0]

    @cached_property
    def _byproducts(self) -> tuple[sparse.Array, PauliTable]:
        if self.embedding is None:
            return np.zeros(0, np.int64), self.code.stabilizers[:0]
        cone = self.embedding._cone
        edges, vertices = cone.ancilla.potentials()
        return edges, PauliTable.positive(sparse.multiply(vertices, cone.gluing.matrix))

    def __repr__(self) -> str:
        what = f"measurement by {self.embedding}" if self.embedding else f"memory of {self.code}"
        return f"<Experiment: {what}, {self.rounds} rounds>"
