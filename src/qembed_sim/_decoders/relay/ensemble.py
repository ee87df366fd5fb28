"""Relay-BP set up for one model: waves of chains on the shots still in doubt, then OSD."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import packed, sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import refuse_foreign_syndrome, unpack
from qembed_sim._decoders.relay import kernel, osd
from qembed_sim._decoders.relay.graph import build_graph, weights_of
from qembed_sim._decoders.relay.parts import find_pairs, fingerprints, likeliest_faults
from qembed_sim._decoders.relay.votes import Solutions, count_votes
from qembed_sim._faults.model import FaultModel

Range = tuple[float, float]

# The opening chains are short, and start with one low memory strength for all parts: that solves
# most shots in a few iterations and seldom wrongly. They differ in their order of the detectors.
CALM_MEMORY = 0.2
CALM_LEGS = 6
SHUFFLE_WINDOW = 500
MAX_WHOLE_EDGES = 10_000  # small models are cheap, and decode a little better with no fault split
OSD_CHAINS = 4
OSD_MEMORY = (0.2, 0.6)
CHUNK_BYTES = 1 << 25


class Ensemble:
    """Decodes batches. A shot meets the same chains, in the same waves, in any batch."""

    def __init__(
        self,
        model: FaultModel,
        *,
        solutions: int,
        chains: int,
        legs: int,
        iterations: int,
        memory: Range,
        seed: int,
    ) -> None:
        model = likeliest_faults(model)
        self.model, self.solutions, self.iterations = model, solutions, iterations
        if not model.num_faults:
            return
        is_small = model.checks.nnz <= MAX_WHOLE_EDGES
        pairs = np.empty((0, 3), np.int64) if is_small else find_pairs(model)
        self.graph, parts = build_graph(model, pairs)
        self.weights = weights_of(model)
        self.hashes = fingerprints(model.checks, 0)
        self.by_hash = np.argsort(self.hashes)
        names = fingerprints(sparse.identity(model.num_faults), 2)
        labels = [names, fingerprints(model.observables, 1), packed.pack(model.observables.T)]
        self.labels = np.ascontiguousarray(np.column_stack(labels)).view(np.int64)
        self.part_labels = self.labels[parts]

        bits = np.random.PCG64(seed)  # its raw stream is the same in every NumPy
        calm = [(CALM_MEMORY, CALM_MEMORY)] + [memory] * (min(legs, CALM_LEGS) - 1)
        self.openings = [self._plan(bits, 1, calm) for _ in range(solutions)]
        self.waves = [self._plan(bits, n, [memory] * legs) for n in _waves(solutions, chains)]
        self.before_osd = self._plan(bits, OSD_CHAINS, [OSD_MEMORY])

    def _plan(self, bits: np.random.PCG64, chains: int, legs: list[Range]) -> kernel.Plan:
        low, high = np.array(legs).T * (kernel.UNIT - 1)
        table = np.empty((chains, len(legs), 3), np.int16)
        table[..., kernel.KEY] = bits.random_raw(table.shape[:2]).astype(np.int16) | 1
        table[..., kernel.CENTRE], table[..., kernel.RADIUS] = (high + low) / 2, (high - low) / 2
        salts = bits.random_raw(len(self.part_labels)).astype(np.int16)
        # A shuffled order converges sooner than the order in time, and a local one stays in cache.
        detectors = self.model.checks.shape[0]
        places = np.arange(detectors) + bits.random_raw(detectors) / 2.0**64 * SHUFFLE_WINDOW
        order = np.argsort(places, kind="stable").astype(np.uint32)
        return kernel.Plan(table, self.iterations, salts, order)

    def __call__(self, events: Array) -> Array:
        detectors, width = self.model.checks.shape[0], (self.model.observables.shape[0] + 7) // 8
        flips = np.zeros((len(events), width), np.uint8)
        for shots in _chunks(np.flatnonzero(events.any(axis=1)), detectors + 1000):
            if not self.model.num_faults:
                refuse_foreign_syndrome()
            syndromes = unpack(events[shots], detectors)
            hashes, first, inverse = np.unique(
                fingerprints(sp.coo_array(syndromes).T, 0), return_index=True, return_inverse=True
            )
            flips[shots] = self._decode(syndromes[first], hashes).view(np.uint8)[inverse, :width]
        return flips

    def _decode(self, syndromes: Array, hashes: Array) -> Array:
        # A single fault that explains the syndrome is always among the solutions.
        places = np.searchsorted(self.hashes, hashes, sorter=self.by_hash)
        faults = self.by_hash[places % len(self.by_hash)]
        singles = np.flatnonzero(self.hashes[faults] == hashes)
        found = Solutions(singles, self.weights[faults[singles]], self.labels[faults[singles]])

        state = kernel.new_state(self.graph)
        pending, parts = np.arange(len(syndromes)), len(self.part_labels)
        for plans in [self.openings, *([wave] for wave in self.waves)]:
            for plan in plans:
                for shots in _chunks(pending, len(plan.legs) * parts // 8):
                    found += self._run(plan, state, syndromes, shots, with_osd=False)
            pending = pending[count_votes(found, len(syndromes))[1][pending] < self.solutions]
        for shots in _chunks(pending, OSD_CHAINS * parts * 2):
            found += self._run(self.before_osd, state, syndromes, shots, with_osd=True)
        return count_votes(found, len(syndromes))[0]

    def _run(
        self, plan: kernel.Plan, state: kernel.State, batch: Array, shots: Array, *, with_osd: bool
    ) -> Solutions:
        tasks, parts = np.repeat(shots, len(plan.legs)), len(self.part_labels)
        solved = np.zeros(len(tasks), bool)
        solutions = np.zeros((len(tasks), (parts + 63) // 64), np.int64)
        beliefs = np.zeros((len(tasks), parts if with_osd else 0), np.int16)
        kernel.run_chains(self.graph, plan, state, batch[shots], solved, solutions, beliefs)
        if with_osd:
            for task in np.flatnonzero(~solved):
                order = np.argsort(beliefs[task], kind="stable")
                costs = osd.costs_given(self.graph, beliefs[task])
                syndrome = batch[tasks[task]]
                if not osd.ordered_statistics(self.graph, syndrome, order, costs, solutions[task]):
                    refuse_foreign_syndrome()
                solved[task] = True
        weights, labels = (
            np.zeros(len(tasks)),
            np.zeros((len(tasks), self.labels.shape[1]), np.int64),
        )
        osd.weigh(self.graph, self.part_labels, solutions, weights, labels)
        return Solutions(tasks[solved], weights[solved], labels[solved])


def _waves(openings: int, total: int) -> Iterator[int]:
    """Sizes that double the number of chains run, and then quadruple it with each wave."""
    done = openings
    while done < total:
        size = min(done if done == openings else 3 * done, total - done)
        yield size
        done += size


def _chunks(shots: Array, bytes_per_shot: int) -> list[Array]:
    size = max(1, CHUNK_BYTES // max(1, bytes_per_shot))
    return [shots[start : start + size] for start in range(0, len(shots), size)]
