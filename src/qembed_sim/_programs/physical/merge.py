"""The merge segment: prepare a gadget's ancillas, measure the merged code, and read them out."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._embedding.embedding import Gadget, gadget_operators
from qembed_sim._programs.logical.instructions import Purpose
from qembed_sim._programs.physical.transcript import MergeRecords, Observed, Transcript, types_of
from qembed_sim._protocol.layout import places
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.recorder import as_detectors, first_members
from qembed_sim._protocol.steps import DETECTOR_KINDS, Labels, Round, RoundKind, Sites, with_gauge


@dataclass(frozen=True, eq=False)
class MergedRound:
    """What all merges with one gadget share. Its checks are: data checks, vertices, faces."""

    gadget: Gadget
    plain: RoundKind
    is_single: bool  # whether a merge has one round only
    check_factors: Matrix | None = None  # by operator: data checks that join its outcome
    # A gadget lacks the faces that redundant checks imply. Only an ideal boundary on each side
    # makes up for that; otherwise they need detectors of their own.
    watches_implied_faces: bool = False

    @cached_property
    def kind(self) -> RoundKind:
        gadget, cone = self.gadget, self.gadget.cone
        watched, logicals = gadget_operators(gadget)
        merged = with_gauge(
            RoundKind(gadget.code, watched, logicals, gadget.target_distance, unmerged=self.plain)
        )
        if not cone.meta_relations.nnz:
            return merged
        # Over several rounds the outcomes are repeated, and do not rest on the meta-checks alone.
        outcomes = sparse.zeros(0, self.size)
        if self.is_single:
            outcomes = sparse.multiply(cone.outcomes, sparse.identity(self.size)[cone.vertex_rows])
        return replace(merged, single_round=(cone.meta_relations, outcomes))

    @cached_property
    def labels(self) -> Labels:
        """Types are those on the data. Faces go with the data checks that the gadget deforms."""
        cone = self.gadget.cone
        gluing = types_of(cone.gluing)
        letters = set(gluing[cone.gluing.weights() > 0].tolist())
        vertex_type = letters.pop() if len(letters) == 1 else 0
        types = [
            types_of(cone.data.stabilizers),
            np.where(cone.gluing.weights() > 0, gluing, vertex_type),
            np.full(len(self.faces), -vertex_type % 3),  # Z for X, X for Z, and none for none
        ]
        kinds = [DETECTOR_KINDS.index(kind) for kind in ("data", "vertex", "face")]
        return Labels(
            places(self.gadget.code._measured)[1],
            np.arange(self.size),
            np.repeat(kinds, [len(each) for each in types]),
            np.concatenate(types),
        )

    @cached_property
    def operators(self) -> tuple[stim.PauliString, ...]:
        """What is measured, up to sign, on the logical qubits."""
        return tuple(self.gadget.cone.measured_logicals())

    @cached_property
    def implied_faces(self) -> Matrix:
        """The sums of deformed data checks that stand in for faces which the gadget lacks."""
        if not self.watches_implied_faces:
            return sparse.zeros(0, len(self.data))
        return self.gadget.cone.face_substitutes()

    @cached_property
    def implied_labels(self) -> Labels:
        own = self.labels[first_members(self.implied_faces)]
        return replace(own.of_kind("face"), types=own.types)

    @property
    def size(self) -> int:
        return len(self.gadget.code._measured.stabilizers)

    @property
    def data(self) -> Array:
        return np.arange(self.size)[self.gadget.cone.data_rows]

    @property
    def faces(self) -> Array:
        return np.arange(self.size)[self.gadget.cone.face_rows]

    def data_detectors(self, changes: Parities) -> tuple[Parities, Labels]:
        """The plain round's detectors, from how each data check differs from its last value."""
        return as_detectors(self.plain, changes, self.labels[self.data])

    def data_checks(self, last: Parities) -> Parities:
        """The undeformed checks' values once the ancillas are read: the effective syndrome."""
        return last[self.data] + last[self.size :].combined(self.gadget.cone.deformation)


@dataclass(frozen=True, eq=False)
class Merge:
    """Its signals are its outcomes, and then with `flips` its byproduct on each basis operator."""

    merged: MergedRound
    rounds: int
    by_outcomes: Observed
    by_readouts: Observed  # of the ancillas, which carry each logical through the merge
    flips: Matrix | None = None  # basis operators by the ancillas whose readouts change their sign
    purpose: Purpose = "measure"
    resets_each_round: bool = False
    capacity_noise: bool = False  # whether code-capacity noise strikes before the first round

    def write(self, transcript: Transcript) -> None:
        recorder, merged = transcript.recorder, self.merged
        start = recorder.num_records
        last, outcomes = self._first(transcript)
        if self.resets_each_round:
            stride = recorder.num_records - start
            last = recorder.repeat(self.rounds - 1, partial(self._anew, transcript), last)
            readouts = range(start + merged.size, recorder.num_records + 1, stride)[: self.rounds]
        else:
            final = start
            if self.rounds > 1:
                last = recorder.repeat(self.rounds - 2, partial(self._held, transcript), last)
                final = recorder.num_records
                last = self._held(transcript, last, readout=True)
            readouts = range(final + merged.size, final + merged.size + 1)
        transcript.checks = merged.data_checks(last)
        transcript.merges.append(MergeRecords(start, readouts, outcomes))
        transcript.signals.append(outcomes)
        if self.flips is not None:
            transcript.signals.append(last[merged.size :].combined(self.flips))

    def _first(self, transcript: Transcript) -> tuple[Parities, Parities]:
        """The first round, and the raw outcomes."""
        readout = self.resets_each_round or self.rounds == 1
        now = self._run(transcript, reset=True, readout=readout, capacity_noise=self.capacity_noise)
        self._detect_first(transcript, now)
        outcomes = self._outcomes(now, self.merged.gadget.cone.outcomes)
        transcript.observe(outcomes, self.by_outcomes)
        return now, outcomes

    def _detect_first(self, transcript: Transcript, now: Parities) -> None:
        merged = self.merged
        if transcript.checks is None:
            # The syndrome is random, but for the relations among the checks.
            compared = now[merged.data].combined(merged.implied_faces)
            labels = merged.implied_labels
        else:
            compared, labels = merged.data_detectors(now[merged.data] + transcript.checks)
        labels += merged.labels[merged.faces]
        self._detect(transcript, now, compared.followed_by(now[merged.faces]), labels)

    def _outcomes(self, now: Parities, vertices: Matrix) -> Parities:
        merged = self.merged
        outcomes = now[merged.gadget.cone.vertex_rows].combined(vertices)
        if merged.check_factors is not None:
            outcomes += now[merged.data].combined(merged.check_factors)
        return outcomes

    def _held(self, transcript: Transcript, last: Parities, *, readout: bool = False) -> Parities:
        merged = self.merged
        now = self._run(transcript, reset=False, readout=readout)
        compared, labels = as_detectors(merged.kind, now[: merged.size] + last, merged.labels)
        self._detect(transcript, now, compared, labels)
        return now

    def _anew(self, transcript: Transcript, last: Parities) -> Parities:
        """After a reset single vertices are random, and only the outcomes' products repeat."""
        merged, cone = self.merged, self.merged.gadget.cone
        now = self._run(transcript, reset=True, readout=True)
        products = (now[cone.vertex_rows] + last[cone.vertex_rows]).combined(cone.outcomes)
        defects = last[merged.size :].combined(sparse.multiply(cone.outcomes, cone.defect))
        compared, labels = merged.data_detectors(now[merged.data] + merged.data_checks(last))
        vertices = cone.vertex_rows.start + first_members(cone.outcomes)
        labels += merged.labels[np.concatenate([merged.faces, vertices])]
        parities = compared.followed_by(now[merged.faces], products + defects)
        self._detect(transcript, now, parities, labels)
        return now

    def _run(
        self, transcript: Transcript, *, reset: bool, readout: bool, capacity_noise: bool = False
    ) -> Parities:
        gadget = self.merged.gadget
        edges = Sites.along("Z", np.arange(gadget.source.n, gadget.code.n))
        step = Round(
            self.merged.kind,
            reset=edges if reset else Sites(),
            readout=edges if readout else Sites(),
            capacity_noise=capacity_noise,
        )
        now = transcript.run(step)
        if readout:
            transcript.observe(now[self.merged.size :], self.by_readouts)
        return now

    def _detect(
        self, transcript: Transcript, now: Parities, parities: Parities, labels: Labels
    ) -> None:
        """Declare the given detectors, and those that the round's outcomes give on their own."""
        merged, cone = self.merged, self.merged.gadget.cone
        if cone.meta_relations.nnz:
            meta = cone.meta_relations[np.flatnonzero(sparse.row_weights(cone.meta_relations))]
            parities = parities.followed_by(now[: merged.size].combined(meta))
            labels += merged.labels[first_members(meta)].of_kind("meta")
        if len(now) > merged.size:  # the ancillas were read
            closing = now[merged.faces] + now[merged.size :].combined(cone.ancilla.z_checks)
            parities = parities.followed_by(closing)
            labels += merged.labels[merged.faces]
            if merged.implied_faces.nnz:
                cycles = sparse.multiply(merged.implied_faces, cone.deformation)
                parities = parities.followed_by(now[merged.size :].combined(cycles))
                labels += merged.implied_labels
        transcript.recorder.detect(parities, labels, merged.labels)
