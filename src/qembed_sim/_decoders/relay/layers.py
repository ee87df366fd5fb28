"""Decoding a model that is matchable but for its seams, near its threshold.

There no chain converges, so none is run for long. The mean beliefs of a few short ones rank the
parts well enough that OSD needs only the likeliest. Its choice on the seams, the parts with more
than two detectors, is completed by matching on the rest, and all guesses are recombined.
One run of OSD is often wrong in a large model, so a shot gets more until a wave of them agrees.
"""

import functools

import numpy as np
import pymatching
import scipy.sparse as sp

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import in_chunks, pack_bits, refuse_foreign_syndrome, unpack_bits
from qembed_sim._decoders.relay import osd, sparse_osd
from qembed_sim._decoders.relay.chains import Batch, Chains, hash_syndromes
from qembed_sim._decoders.relay.parts import likeliest_faults
from qembed_sim._decoders.relay.propagation import ChainGroup
from qembed_sim._decoders.relay.recombination import largest_cluster, recombine
from qembed_sim._decoders.relay.settings import ChainSettings
from qembed_sim._decoders.relay.solutions import OBSERVABLES, PREDICTION, toggle, weigh
from qembed_sim._faults.model import FaultModel, fingerprints
from qembed_sim._support.interrupts import restoring_interrupts

LATER_ITERATIONS = 32  # at least, in the waves after the first
WAVES = 4  # of `solutions` runs each, at most
FORCED_WAVES = 2  # after the first, for a shot whose chains have strayed
# Of short chains and of long ones. A stronger memory makes beliefs swing, and so rank worse.
MEMORY, LONG_MEMORY = (0.0, 0.25), (-0.1, 0.25)
FIRST_PARTS = 0.2  # that OSD tries, for each detector; few enough to form small clusters
MATCHED_DENSITY = 0.04  # of events; in a fuller shot, matching finds nothing that the chains miss


class LayersPredictor:
    """Decodes batches. A shot meets the same chains in any batch."""

    def __init__(
        self,
        model: FaultModel,
        solutions: int,
        chains: int,
        iterations: int,
        logicals: int,
        stray: int | None = None,
    ) -> None:
        """The first `logicals` observables tell solutions apart. A window has further ones.

        A shot whose first chains end more than `stray` parts from its solution gets more waves.
        """
        self.stray = stray
        self.model = model = likeliest_faults(model)
        if not model.num_faults:
            return
        settings = ChainSettings(solutions=1, chains=1, iterations=iterations)
        self.chains = Chains(model, settings, erasable=0)
        self.chains.labels[:, PREDICTION] = fingerprints(model.observables[:logicals], 1).view(
            np.int64
        )[self.chains.part_faults]
        self.solutions, self.chains_a_run = solutions, chains
        # Later waves have few shots, so their chains share a group, which fills the lanes.
        later = max(iterations, LATER_ITERATIONS)
        self.groups = [
            [self._group(1, iterations) for _ in range(chains)] for _ in range(solutions)
        ]
        self.groups += [[self._group(chains, later)] for _ in range((WAVES - 1) * solutions)]
        graph, shape = self.chains.graph, (self.chains.detectors, self.chains.parts)
        entries = np.ones(len(graph.part_detectors), np.uint8)
        checks = sp.csc_matrix((entries, graph.part_detectors, graph.part_starts), shape)
        self.is_edge = np.diff(graph.part_starts) <= 2
        self.seams = checks[:, ~self.is_edge].tocsr()
        self.edges = checks[:, self.is_edge]

    def _group(self, size: int, iterations: int) -> ChainGroup:
        memory = MEMORY if iterations < LATER_ITERATIONS else LONG_MEMORY
        return self.chains.next_group(size, [memory])._replace(iterations=iterations)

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
        chains, erased = self.chains, batch.erased_words()
        guesses, solved = self._wave(0, batch)
        guesses.append(self._matched(batch.syndromes, guesses[-1]))
        # Where one fault explains a shot, nothing is left for matching to improve.
        singles, faults = chains.single_faults(hash_syndromes(batch.syndromes))
        guesses[-1][singles] = chains.guesses_of(faults)
        solved.append(np.ones(len(erased), bool))
        best = self._recombined(guesses, solved, erased)

        shots, votes = np.arange(len(best)), self._votes(guesses, erased)
        is_hard = self._has_strayed(guesses[:-1], best)
        for wave in range(1, WAVES):
            predictions = self._labels(best[shots], erased[shots])[:, PREDICTION]
            is_forced = is_hard[shots] & (wave <= FORCED_WAVES)
            shots = shots[(votes != predictions).any(axis=0) | is_forced]
            if not shots.size:
                break
            rest = chains.batch(batch.syndromes[shots], np.zeros((len(shots), 0)))
            guesses, solved = self._wave(wave, rest)
            votes = self._votes(guesses, erased[shots])
            best[shots] = self._recombined(
                [*guesses, best[shots]], [*solved, solved[-1]], erased[shots]
            )
        return self._labels(best, erased)[:, OBSERVABLES:].copy()

    def _has_strayed(self, guesses: list[Array], best: Array) -> Array:
        """Where short chains are lost over a wide area, their runs tend to agree on one mistake."""
        if self.stray is None:
            return np.zeros(len(best), bool)
        ends = [each for i, each in enumerate(guesses, 1) if i % (self.chains_a_run + 1)]
        sizes = [[largest_cluster(self.chains.graph, row) for row in each ^ best] for each in ends]
        return np.asarray(np.mean(sizes, axis=0) > self.stray)

    def _wave(self, wave: int, batch: Batch) -> tuple[list[Array], list[Array]]:
        """Each run's chains' guesses and then its solution, and which of them explain the shot."""
        chains, shots = self.chains, len(batch.syndromes)
        workspace = chains.new_workspace()
        guesses, solved = [], []
        for groups in self.groups[wave * self.solutions :][: self.solutions]:
            beliefs = np.zeros((shots, chains.parts), np.int32)
            for group in groups:
                ended = chains.run(group, workspace, batch, beliefs=True)
                for chain in range(group.size):
                    beliefs += ended.beliefs[chain :: group.size]
                    guesses.append(ended.parts[chain :: group.size])
                    solved.append(ended.solved[chain :: group.size])
            means = (beliefs // self.chains_a_run).astype(np.int16)
            guesses.append(np.array(list(map(self._solved, batch.syndromes, means))))
            solved.append(np.ones(shots, bool))
        return guesses, solved

    def _solved(self, syndrome: Array, beliefs: Array) -> Array:
        """A light solution, as bits."""
        graph, order = self.chains.graph, np.argsort(beliefs, kind="stable")
        costs = osd.costs_given(graph, np.flatnonzero(beliefs < 0))
        first = 1 + int(FIRST_PARTS * len(syndrome))
        parts = sparse_osd.solve(graph, self.chains.labels, syndrome, order, costs, first)
        if parts is None:
            refuse_foreign_syndrome()
        solution = np.zeros(self.chains.words, np.int64)
        toggle(solution, parts)
        return solution

    def _votes(self, guesses: list[Array], erased: Array) -> Array:
        """Runs by shots: the prediction of each solution of a wave."""
        solutions = guesses[self.chains_a_run :: self.chains_a_run + 1]
        return np.array([self._labels(each, erased)[:, PREDICTION] for each in solutions])

    def _labels(self, solutions: Array, erased: Array) -> Array:
        return np.asarray(weigh(self.chains.graph, self.chains.labels, solutions, erased)[1])

    def _recombined(self, guesses: list[Array], solved: list[Array], erased: Array) -> Array:
        by_shot = zip(np.stack(guesses, axis=1), np.stack(solved, axis=1), erased, strict=True)
        graph, labels = self.chains.graph, self.chains.labels
        return np.array([recombine(graph, labels, *shot)[0] for shot in by_shot])

    def _matched(self, syndromes: Array, solutions: Array) -> Array:
        """The solutions with their seams kept, and the lightest edges that go with those."""
        result = solutions.copy()
        shots = np.flatnonzero(syndromes.mean(axis=1) <= MATCHED_DENSITY)
        if self.is_edge.any() and shots.size:
            present = unpack_bits(solutions[shots].view(np.uint8), self.chains.parts)
            rest = syndromes[shots] ^ present[:, ~self.is_edge] @ self.seams.T % 2
            present[:, self.is_edge] = self._matching.decode_batch(
                rest[:, : self._matching.num_detectors]
            )
            result.view(np.uint8)[shots, : (self.chains.parts + 7) // 8] = pack_bits(present)
        return result

    @functools.cached_property
    def _matching(self) -> pymatching.Matching:
        weights = self.chains.graph.weights[self.is_edge]
        return pymatching.Matching.from_check_matrix(self.edges, weights=weights)
