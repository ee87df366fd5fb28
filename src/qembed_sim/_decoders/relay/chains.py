"""The chains of a relay decoder, set up for one model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import packed, sparse
from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import pack_bits, refuse_foreign_syndrome
from qembed_sim._decoders.relay import osd, propagation
from qembed_sim._decoders.relay.graph import build_graph
from qembed_sim._decoders.relay.parts import find_pairs
from qembed_sim._decoders.relay.propagation import ChainGroup, Workspace
from qembed_sim._decoders.relay.settings import ChainSettings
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

    def take(self, shots: Array) -> "Batch":
        return Batch(self.syndromes[shots], self.shifts[shots])

    def erased_words(self) -> Array:
        """For each shot, a bit for each part that it has erased."""
        parts = self.shifts.shape[1]
        words = np.zeros((len(self.shifts), (parts + 63) // 64), np.int64)
        words.view(np.uint8)[:, : (parts + 7) // 8] = pack_bits(self.shifts < 0)
        return words


class Guesses(NamedTuple):
    """Where chains ended: a row for each chain of the first shot, then of the second, and so on."""

    solved: Array
    parts: Array  # a bit for each, in int64 words
    beliefs: Array  # no columns unless asked for


class Chains:
    """The graph of a model, and the waves of chains that every shot meets in the same order.

    The first `erasable` faults of the model are those that a shot can have erased.
    """

    def __init__(self, model: FaultModel, settings: ChainSettings, erasable: int) -> None:
        is_small = model.checks.nnz <= MAX_WHOLE_EDGES
        pairs = np.empty((0, 3), np.int64) if is_small else find_pairs(model)
        pairs = pairs[pairs[:, 0] >= erasable]
        self.graph, parts = build_graph(model, pairs)
        self.parts_of = np.zeros((model.num_faults, 2), np.int64)  # a part is listed twice
        self.parts_of[parts] = np.arange(len(parts))[:, None]
        self.parts_of[pairs[:, 0]] = self.parts_of[pairs[:, 1:], 0]
        self.parts, self.part_faults = len(parts), parts
        self.erasable_parts = self.parts_of[:erasable, 0]
        self.checks = model.checks
        self.widest = np.bincount(model.checks.indices).max()  # the most detectors of a fault
        self.hashes = fingerprints(model.checks, 0)
        self.by_hash = np.argsort(self.hashes)
        self.detectors = model.checks.shape[0]
        self.iterations = settings.iterations
        self.words = (self.parts + 63) // 64
        names = fingerprints(sparse.identity(model.num_faults), 2)
        labels = [
            names,
            fingerprints(model.observables, 1),
            packed.packed_rows(model.observables.T),
        ]
        self.fault_labels = np.ascontiguousarray(np.column_stack(labels)).view(np.int64)
        self.labels = self.fault_labels[parts]

        self.bits = np.random.PCG64(settings.seed)  # its raw stream is the same in every NumPy
        legs = [settings.memory] * settings.legs
        calm = [(CALM_MEMORY, CALM_MEMORY), *legs[1:CALM_LEGS]]
        openings = [self.next_group(1, calm) for _ in range(settings.solutions)]
        sizes = _wave_sizes(settings.solutions, settings.chains)
        self.waves = [openings, *([self.next_group(size, legs)] for size in sizes)]
        self.before_osd = self.next_group(OSD_CHAINS, [OSD_MEMORY])

    def next_group(self, chains: int, legs: list[Range]) -> ChainGroup:
        """The next chains that the seed gives."""
        bits = self.bits
        low, high = np.array(legs).T * (propagation.UNIT - 1)
        table = np.empty((chains, len(legs), 3), np.int16)
        table[..., propagation.KEY] = bits.random_raw(table.shape[:2]).astype(np.int16) | 1
        table[..., propagation.CENTRE] = (high + low) / 2
        table[..., propagation.RADIUS] = (high - low) / 2
        salts = bits.random_raw(self.parts).astype(np.int16)
        # A shuffled order converges sooner than the order in time, and a local one stays in cache.
        jitter = bits.random_raw(self.detectors) / 2.0**64 * SHUFFLE_WINDOW
        order = np.argsort(np.arange(self.detectors) + jitter, kind="stable").astype(np.uint32)
        return ChainGroup(table, self.iterations, salts, order)

    def single_faults(self, hashes: Array) -> tuple[Array, Array]:
        """The shots that one fault explains, and those faults. A chain may well miss them."""
        places = np.searchsorted(self.hashes, hashes, sorter=self.by_hash)
        faults = self.by_hash[places % len(self.by_hash)]
        shots = np.flatnonzero(self.hashes[faults] == hashes)
        return shots, faults[shots]

    def double_faults(self, syndromes: Array, hashes: Array) -> tuple[Array, Array, Array]:
        """Each shot and two faults that explain it. One of them lights its first detector."""
        counts = syndromes.sum(axis=1)
        shots = np.flatnonzero((counts > 0) & (counts <= 2 * self.widest))
        tried = self.checks[syndromes[shots].argmax(axis=1)].tocoo()
        shots, first = shots[tried.row], tried.col
        fits, second = self.single_faults(hashes[shots] ^ self.hashes[first])
        return shots[fits], first[fits], second

    def guesses_of(self, faults: Array) -> Array:
        """For each fault, the bits of its parts."""
        guesses, rows = np.zeros((len(faults), self.words), np.int64), np.arange(len(faults))
        for parts in self.parts_of[faults].T:
            guesses[rows, parts >> 6] |= 1 << (parts & 63)
        return guesses

    def batch(self, syndromes: Array, erased: Array) -> Batch:
        """From unpacked shots, and which of the erasable faults each has erased."""
        shifts = np.zeros((len(syndromes), self.parts if erased.shape[1] else 0), np.int8)
        shifts[:, self.erasable_parts] = erased * np.int8(propagation.ERASED)
        return Batch(syndromes, shifts)

    def new_workspace(self) -> Workspace:
        return propagation.new_workspace(self.graph, shifted=bool(self.erasable_parts.size))

    def run(
        self, group: ChainGroup, workspace: Workspace, batch: Batch, *, beliefs: bool = False
    ) -> Guesses:
        tasks = len(batch.syndromes) * group.size
        guesses = Guesses(
            solved=np.zeros(tasks, bool),
            parts=np.zeros((tasks, self.words), np.int64),
            beliefs=np.zeros((tasks, self.parts if beliefs else 0), np.int16),
        )
        propagation.run_chains(self.graph, group, workspace, *batch, *guesses)
        return guesses

    def solve(self, batch: Batch, shot: int, beliefs: Array, rivals: int = 0) -> Array:
        """By OSD: a solution, and up to `rivals` light ones that predict otherwise."""
        order = np.argsort(beliefs, kind="stable")
        costs = osd.costs_given(self.graph, np.flatnonzero(beliefs < 0))
        costs[np.flatnonzero(batch.shifts[shot] < 0)] = 0
        solutions = np.zeros((1 + rivals, self.words), np.int64)
        found = osd.ordered_statistics(
            self.graph, batch.syndromes[shot], order, costs, self.labels, solutions
        )
        if not found:
            refuse_foreign_syndrome()
        return solutions[:found]


def hash_syndromes(syndromes: Array) -> Array:
    """Equal to the `fingerprints` of faults that light the same detectors."""
    keys = np.random.PCG64(0).random_raw(syndromes.shape[1])
    return _hashed(syndromes, np.asarray(keys))


@jit()
def _hashed(syndromes: Array, keys: Array) -> Array:
    hashes = np.zeros(len(syndromes), np.uint64)
    for shot in range(len(syndromes)):
        total = np.uint64(0)
        for detector in range(len(keys)):
            total ^= keys[detector] * np.uint64(syndromes[shot, detector])
        hashes[shot] = total
    return hashes


def _wave_sizes(openings: int, total: int) -> Iterator[int]:
    """Sizes that double the number of chains run, and then quadruple it with each wave."""
    done = openings
    while done < total:
        growth = 1 if done == openings else 3
        size = min(growth * done, total - done)
        yield size
        done += size
