"""The logical measurement: merge, read the ancillas out, and go on with the data code."""

from dataclasses import dataclass, replace

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import LETTERS, PauliTable
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.logicals import split_basis
from qembed_sim._embedding.embedding import Cone, Gadget, gadget_operators, require_gadget
from qembed_sim._errors import require_choice, require_integer
from qembed_sim._programs.experiment import MAX_ROUNDS, Experiment
from qembed_sim._programs.memory import compared_round
from qembed_sim._protocol.recorder import Parities, Recorder, first_members, with_references
from qembed_sim._protocol.steps import Extraction, Round, Sites, plain_extraction


def logical_measurement(embedding: Gadget, *, rounds: int, ancilla: str = "hold") -> Experiment:
    """Measure a gadget's operators: one plain round, `rounds` merged rounds, one plain round.

    The time boundaries are ideal. With m operators measured, observables 0 to m - 1 say that an
    outcome is wrong, m to 2m - 1 that the output state disagrees with an outcome, and the other
    2(k - m) that a logical qubit which should be untouched is not.

    Args:
        embedding: What `surgery`, `fast_surgery` or `symplectic_cone` returned.
        rounds: The number of merged rounds.
        ancilla: "hold" keeps the ancillas through the merge. "reset" is the paper's algorithm,
            which prepares and reads them in every round; its outcome gets worse as d grows.

    >>> import qembed_sim as qe
    >>> code = qe.load_code("toric:d=3")
    >>> experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=3)
    >>> experiment.num_outcomes, experiment.num_observables
    (1, 4)
    """
    cone, code = require_gadget(embedding)._cone, embedding.source
    rounds = require_integer("rounds", rounds, minimum=1, maximum=MAX_ROUNDS)
    require_choice("ancilla", ancilla, ("hold", "reset"))
    plain = plain_extraction(code)
    target = embedding.target_distance
    merged = Extraction(embedding.code, *gadget_operators(embedding), target, unmerged=plain)
    if cone.meta_relations.nnz:
        vertices = sparse.identity(len(embedding.code.stabilizers))[cone.vertex_rows]
        # Over several rounds the outcomes are repeated, and do not rest on the meta-checks alone.
        outcome_checks = sparse.multiply(cone.outcomes, vertices)[: None if rounds == 1 else 0]
        merged = replace(merged, single_round=(cone.meta_relations, outcome_checks))

    # Each logical qubit starts in a Bell pair with a reference; a measured one pairs with its Z.
    m, k, n = len(cone.measured), code.k, embedding.code.n
    partners, untouched = split_basis(code.basis, cone.measured)
    letters = sparse.identity(2 * k)
    reference_z = with_references(PauliTable.positive(sparse.zeros(m, 2)), letters[k : k + m], n)
    untouched_bell = with_references(untouched, letters[np.r_[m:k, k + m : 2 * k]], n)

    recorder = Recorder(embedding.code, references=k)
    recorder.measure_ideally(with_references(partners, letters[:m], n))
    eigenvalues = recorder.measure_ideally(with_references(cone.measured, letters[k : k + m], n))
    nothing = Parities(sparse.zeros(m, 0))
    recorder.observe(eigenvalues.followed_by(nothing, recorder.measure_ideally(untouched_bell)))
    checks = compared_round(recorder, Round(plain), recorder.measure_ideally(code.stabilizers))

    dressing = cone.edge_sets(PauliTable.stack([cone.measured, untouched]))
    merge = _Merge(recorder, cone, merged, sparse.vstack([sparse.zeros(m, n - code.n), dressing]))
    start, size = recorder.num_records, len(embedding.code.stabilizers)
    outcomes, last = (
        merge.hold(checks, rounds) if ancilla == "hold" else merge.reset(checks, rounds)
    )
    first_readout = start + size * (rounds if ancilla == "hold" else 1)
    readout_starts = range(first_readout, recorder.num_records, max(size + n - code.n, 1))

    checks = merge.split(last, Round(plain))
    recorder.detect(recorder.measure_ideally(code.stabilizers) + checks, np.arange(len(checks)))
    final = [recorder.measure_ideally(p) for p in (reference_z, cone.measured, untouched_bell)]
    recorder.observe(final[0].followed_by(*final[1:]))
    records = tuple(map(tuple, sparse.supports(outcomes.records)))
    return Experiment(
        code,
        embedding,
        rounds,
        recorder.num_records,
        2 * k,
        records,
        recorder.finish(),
        start,
        readout_starts,
    )


@dataclass(frozen=True, eq=False)
class _Merge:
    """Writes the merged rounds. A round's outcomes are: data checks, vertices, faces, readouts."""

    recorder: Recorder
    cone: Cone
    extraction: Extraction
    dressing: Matrix  # observables by the ancillas whose readouts they include

    def hold(self, before: Parities, rounds: int) -> tuple[Parities, Parities]:
        """The raw outcomes, and the last round."""

        def held(last: Parities, *, readout: bool = False) -> Parities:
            now = self._run(reset=False, readout=readout)
            self._detect(now, now[: self._size] + last, np.arange(self._size))
            return now

        last, outcomes = self._first(before, readout=rounds == 1)
        if rounds > 1:
            last = held(self.recorder.repeat(rounds - 2, held, last), readout=True)
        return outcomes, last

    def reset(self, before: Parities, rounds: int) -> tuple[Parities, Parities]:
        """The raw outcomes, and the last round."""
        cone = self.cone
        defects = sparse.multiply(cone.outcomes, cone.defect)

        def again(last: Parities) -> Parities:
            # Single vertices are random now; only the products that give the outcomes repeat.
            now = self._run(reset=True, readout=True)
            products = (now[cone.vertex_rows] + last[cone.vertex_rows]).combined(cone.outcomes)
            parities = (now[self._data] + self._data_checks(last)).followed_by(
                now[self._faces], products + last[self._size :].combined(defects)
            )
            vertices = cone.vertex_rows.start + first_members(cone.outcomes)
            self._detect(now, parities, np.concatenate([self._data, self._faces, vertices]))
            return now

        last, outcomes = self._first(before, readout=True)
        return outcomes, self.recorder.repeat(rounds - 1, again, last)

    def split(self, last: Parities, step: Round) -> Parities:
        return compared_round(self.recorder, step, self._data_checks(last))

    def _first(self, before: Parities, *, readout: bool) -> tuple[Parities, Parities]:
        now = self._run(reset=True, readout=readout, capacity_noise=True)
        parities = (now[self._data] + before).followed_by(now[self._faces])
        self._detect(now, parities, np.concatenate([self._data, self._faces]))
        outcomes = now[self.cone.vertex_rows].combined(self.cone.outcomes)
        self.recorder.observe(outcomes.followed_by(outcomes))
        return now, outcomes

    def _run(self, *, reset: bool, readout: bool, capacity_noise: bool = False) -> Parities:
        qubits = np.arange(self.cone.data.n, self.extraction.code.n)
        edges = Sites(qubits, np.full(len(qubits), LETTERS.index("Z"), np.uint8))
        now = self.recorder.run(
            Round(
                self.extraction,
                edges if reset else Sites(),
                edges if readout else Sites(),
                capacity_noise,
            )
        )
        if readout:
            self.recorder.observe(now[self._size :].combined(self.dressing))
        return now

    def _detect(self, now: Parities, parities: Parities, checks: Array) -> None:
        """Declare the given detectors, and those that the round's outcomes give on their own."""
        meta = self.cone.meta_relations
        meta = meta[np.flatnonzero(sparse.row_weights(meta))]
        parities = parities.followed_by(now[: self._size].combined(meta))
        checks = np.concatenate([checks, first_members(meta)])
        if len(now) > self._size:
            closing = now[self._faces] + now[self._size :].combined(self.cone.ancilla.z_checks)
            parities, checks = parities.followed_by(closing), np.concatenate([checks, self._faces])
        self.recorder.detect(parities, checks)

    def _data_checks(self, last: Parities) -> Parities:
        """The undeformed checks' values once the ancillas are read: the effective syndrome."""
        return last[self._data] + last[self._size :].combined(self.cone.deformation)

    @property
    def _size(self) -> int:
        return len(self.extraction.code.stabilizers)

    @property
    def _data(self) -> Array:
        return np.arange(self.cone.vertex_rows.start)

    @property
    def _faces(self) -> Array:
        return np.arange(self.cone.vertex_rows.stop, self._size)
