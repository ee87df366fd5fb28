"""Relay-BP set up for one model: waves of chains on the shots still in doubt, then OSD."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra import packed, sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import in_chunks, pack, refuse_foreign_syndrome, unpack
from qembed_sim._decoders.relay import RelayDecoder, kernel, osd
from qembed_sim._decoders.relay.graph import build_graph, weights_of
from qembed_sim._decoders.relay.parts import find_pairs, likeliest_faults
from qembed_sim._decoders.relay.votes import Solutions, count_votes
from qembed_sim._faults.model import FaultModel, fingerprints

Range = tuple[float, float]

# The opening chains are short, and start with one low memory strength for all parts: that solves
# most shots in a few iterations and seldom wrongly. They differ in their order of the detectors.
CALM_MEMORY = 0.2
CALM_LEGS = 6
SHUFFLE_WINDOW = 500
MAX_WHOLE_EDGES = 10_000  # small models are cheap, and decode a little better with no fault split
OSD_CHAINS = 4
OSD_MEMORY = (0.2, 0.6)


class Batch(NamedTuple):
    """Unpacked shots."""

    syndromes: Array
    shifts: Array  # int8, of each part's level; no columns if nothing is erasable


class Ensemble:
    """Decodes batches. A shot meets the same chains, in the same waves, in any batch.

    The first `erasable` faults of the model are those that a shot can have erased.
    """

    def __init__(self, model: FaultModel, settings: RelayDecoder, erasable: int = 0) -> None:
        solutions, legs, memory = settings.solutions, settings.legs, settings.memory
        model = likeliest_faults(model, erasable)
        self.model, self.solutions, self.iterations = model, solutions, settings.iterations
        if not model.num_faults:
            return
        is_small = model.checks.nnz <= MAX_WHOLE_EDGES
        pairs = np.empty((0, 3), np.int64) if is_small else find_pairs(model)
        self.graph, parts = build_graph(model, pairs[pairs[:, 0] >= erasable])
        self.erasable_parts = np.argsort(parts)[:erasable]
        self.weights = weights_of(model)
        self.hashes = fingerprints(model.checks, 0)
        self.by_hash = np.argsort(self.hashes)
        names = fingerprints(sparse.identity(model.num_faults), 2)
        labels = [names, fingerprints(model.observables, 1), packed.pack(model.observables.T)]
        self.labels = np.ascontiguousarray(np.column_stack(labels)).view(np.int64)
        self.part_labels = self.labels[parts]

        bits = np.random.PCG64(settings.seed)  # its raw stream is the same in every NumPy
        calm = [(CALM_MEMORY, CALM_MEMORY)] + [memory] * (min(legs, CALM_LEGS) - 1)
        self.openings = [self._plan(bits, 1, calm) for _ in range(solutions)]
        self.waves = [
            self._plan(bits, n, [memory] * legs) for n in _waves(solutions, settings.chains)
        ]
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
        for shots in in_chunks(np.flatnonzero(events.any(axis=1)), detectors + 1000):
            if not self.model.num_faults:
                refuse_foreign_syndrome()
            syndromes = unpack(events[shots], detectors)
            hashes, first, inverse = np.unique(
                fingerprints(sp.coo_array(syndromes).T, 0), return_index=True, return_inverse=True
            )
            batch = Batch(syndromes[first], np.zeros((len(first), 0), np.int8))
            flips[shots] = self._decode(batch, hashes).view(np.uint8)[inverse, :width]
        return flips

    def with_erasures(self, syndromes: Array, erased: Array) -> Array:
        """The packed predictions for unpacked shots, and which faults each has erased."""
        parts, width = len(self.part_labels), (self.model.observables.shape[0] + 7) // 8
        flips = np.zeros((len(syndromes), width), np.uint8)
        for shots in in_chunks(np.flatnonzero(syndromes.any(axis=1)), 2 * parts):
            batch = Batch(syndromes[shots].view(np.uint8), np.zeros((len(shots), parts), np.int8))
            batch.shifts[:, self.erasable_parts] = erased[shots] * np.int8(kernel.ERASED)
            hashes = fingerprints(sp.coo_array(batch.syndromes).T, 0)
            flips[shots] = self._decode(batch, hashes).view(np.uint8)[:, :width]
        return flips

    def _decode(self, batch: Batch, hashes: Array) -> Array:
        # A single fault that explains the syndrome is always among the solutions.
        places = np.searchsorted(self.hashes, hashes, sorter=self.by_hash)
        faults = self.by_hash[places % len(self.by_hash)]
        singles = np.flatnonzero(self.hashes[faults] == hashes)
        found = Solutions(singles, self.weights[faults[singles]], self.labels[faults[singles]])

        state = kernel.new_state(self.graph, shifted=bool(batch.shifts.shape[1]))
        pending, parts = np.arange(len(hashes)), len(self.part_labels)
        for plans in [self.openings, *([wave] for wave in self.waves)]:
            for plan in plans:
                for shots in in_chunks(pending, len(plan.legs) * parts // 8):
                    found += self._run(plan, state, batch, shots, with_osd=False)
            pending = pending[count_votes(found, len(hashes))[1][pending] < self.solutions]
        for shots in in_chunks(pending, OSD_CHAINS * parts * 2):
            found += self._run(self.before_osd, state, batch, shots, with_osd=True)
        return count_votes(found, len(hashes))[0]

    def _run(
        self, plan: kernel.Plan, state: kernel.State, batch: Batch, shots: Array, *, with_osd: bool
    ) -> Solutions:
        tasks, parts = np.repeat(shots, len(plan.legs)), len(self.part_labels)
        solved = np.zeros(len(tasks), bool)
        solutions = np.zeros((len(tasks), (parts + 63) // 64), np.int64)
        beliefs = np.zeros((len(tasks), parts if with_osd else 0), np.int16)
        syndromes, shifts = batch.syndromes[shots], batch.shifts[shots]
        kernel.run_chains(self.graph, plan, state, syndromes, shifts, solved, solutions, beliefs)
        if with_osd:
            for task in np.flatnonzero(~solved):
                order = np.argsort(beliefs[task], kind="stable")
                costs = osd.costs_given(self.graph, beliefs[task])
                costs[np.flatnonzero(batch.shifts[tasks[task]] < 0)] = 0
                syndrome = batch.syndromes[tasks[task]]
                if not osd.ordered_statistics(self.graph, syndrome, order, costs, solutions[task]):
                    refuse_foreign_syndrome()
                solved[task] = True
        weights, labels = (
            np.zeros(len(tasks)),
            np.zeros((len(tasks), self.labels.shape[1]), np.int64),
        )
        erased = np.repeat(_words(shifts < 0), len(plan.legs), axis=0)
        osd.weigh(self.graph, self.part_labels, solutions, erased, weights, labels)
        return Solutions(tasks[solved], weights[solved], labels[solved])


def _words(bits: Array) -> Array:
    """Each row packed into int64 words."""
    words = np.zeros((len(bits), (bits.shape[1] + 63) // 64), np.int64)
    words.view(np.uint8)[:, : (bits.shape[1] + 7) // 8] = pack(bits)
    return words


def _waves(openings: int, total: int) -> Iterator[int]:
    """Sizes that double the number of chains run, and then quadruple it with each wave."""
    done = openings
    while done < total:
        size = min(done if done == openings else 3 * done, total - done)
        yield size
        done += size
