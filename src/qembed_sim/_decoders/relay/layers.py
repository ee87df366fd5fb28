"""Decoding a model that is matchable but for its seams, near its threshold.

There no chain converges, so none is run for long. The mean beliefs of a few short ones rank the
parts well enough that OSD needs only the likeliest. Its choice on the seams, the parts with more
than two detectors, is completed by matching on the rest, and all guesses are recombined.
"""

import numpy as np
import pymatching
import scipy.sparse as sp

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import in_chunks, pack_bits, refuse_foreign_syndrome, unpack_bits
from qembed_sim._decoders.relay import sparse_osd
from qembed_sim._decoders.relay.chains import Batch, Chains, hash_syndromes
from qembed_sim._decoders.relay.parts import likeliest_faults
from qembed_sim._decoders.relay.recombination import recombine
from qembed_sim._decoders.relay.settings import ChainSettings
from qembed_sim._decoders.relay.solutions import OBSERVABLES, weigh
from qembed_sim._faults.model import FaultModel
from qembed_sim._support.interrupts import restoring_interrupts

ITERATIONS = 8
MEMORY = (0.2, 0.7)
FIRST_PARTS = 0.7  # that OSD tries, for each detector


class LayersPredictor:
    """Decodes batches. A shot meets the same chains in any batch."""

    def __init__(self, model: FaultModel, solutions: int, chains: int) -> None:
        self.model = model = likeliest_faults(model)
        if not model.num_faults:
            return
        settings = ChainSettings(solutions=1, chains=1, iterations=ITERATIONS)
        self.chains = Chains(model, settings, erasable=0)
        self.groups = [
            [self.chains.next_group(1, [MEMORY]) for _ in range(chains)] for _ in range(solutions)
        ]
        graph, shape = self.chains.graph, (self.chains.detectors, self.chains.parts)
        entries = np.ones(len(graph.part_detectors), np.uint8)
        checks = sp.csc_matrix((entries, graph.part_detectors, graph.part_starts), shape)
        self.is_edge = np.diff(graph.part_starts) <= 2
        self.seams = checks[:, ~self.is_edge].tocsr()
        self.matching = pymatching.Matching.from_check_matrix(
            checks[:, self.is_edge], weights=graph.weights[self.is_edge]
        )

    @restoring_interrupts()
    def __call__(self, events: Array) -> Array:
        detectors, width = self.model.checks.shape[0], (self.model.observables.shape[0] + 7) // 8
        flips = np.zeros((len(events), width), np.uint8)
        lit = np.flatnonzero(events.any(axis=1))
        if not self.model.num_faults:
            if lit.size:
                refuse_foreign_syndrome()
            return flips
        for shots in in_chunks(lit, min(8 * self.chains.parts, 1 << 20)):  # at least 32, for lanes
            batch = self.chains.batch(
                unpack_bits(events[shots], detectors), np.zeros((len(shots), 0))
            )
            flips[shots] = self._decode(batch).view(np.uint8)[:, :width]
        return flips

    def _decode(self, batch: Batch) -> Array:
        chains, shots = self.chains, len(batch.syndromes)
        workspace = chains.new_workspace()
        first = 1 + int(FIRST_PARTS * chains.detectors)
        guesses, solved = [], []
        for groups in self.groups:
            beliefs = np.zeros((shots, chains.parts), np.int32)
            for group in groups:
                ended = chains.run(group, workspace, batch, beliefs=True)
                beliefs += ended.beliefs
                guesses.append(ended.parts)
                solved.append(ended.solved)
            means = (beliefs // len(groups)).astype(np.int16)
            solutions = [
                sparse_osd.solve(chains.graph, chains.labels, syndrome, mean, first)
                for syndrome, mean in zip(batch.syndromes, means, strict=True)
            ]
            guesses.append(np.array(solutions))
            solved.append(np.ones(shots, bool))
        guesses.append(self._matched(batch.syndromes, guesses[-1]))
        # Where one fault explains a shot, nothing is left for matching to improve.
        singles, faults = chains.single_faults(hash_syndromes(batch.syndromes))
        guesses[-1][singles] = chains.guesses_of(faults)
        solved.append(np.ones(shots, bool))

        erased = batch.erased_words()
        by_shot = zip(np.stack(guesses, axis=1), np.stack(solved, axis=1), erased, strict=True)
        best = np.array([recombine(chains.graph, chains.labels, *shot)[0] for shot in by_shot])
        return weigh(chains.graph, chains.labels, best, erased)[1][:, OBSERVABLES:].copy()

    def _matched(self, syndromes: Array, solutions: Array) -> Array:
        """The solutions with their seams kept, and the lightest edges that go with those."""
        result = solutions.copy()
        if self.is_edge.any():
            present = unpack_bits(solutions.view(np.uint8), self.chains.parts)
            rest = syndromes ^ present[:, ~self.is_edge] @ self.seams.T % 2
            present[:, self.is_edge] = self.matching.decode_batch(
                rest[:, : self.matching.num_detectors]
            )
            result.view(np.uint8)[:, : (self.chains.parts + 7) // 8] = pack_bits(present)
        return result
