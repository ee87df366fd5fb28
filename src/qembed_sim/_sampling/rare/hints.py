"""Importance sampling where failures are known or suspected to lie.

A sample is a few chosen faults beside an ordinary shot. They are a *core*, on which the decoder is
known to fail; a *star*, one fault and others that share a detector with it; or half of a logical
fault. A failure counts as its probability over the chance that any of these gives it.

Each set of draws has a coverage between 0 and 1, which is 1 where the samples come often enough.
They count that part of a failure and the populations count the rest, so nothing counts twice.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.rare import kernels
from qembed_sim._sampling.rare.decoding import Sampler, batch_size, failing, in_batches
from qembed_sim._sampling.rare.draws import Draws, RowSampler
from qembed_sim._sampling.rare.halves import Halves
from qembed_sim._sampling.rare.strategy import Hints

STARS = 3  # the most leaves
# The sources of samples: the cores, the stars by their leaves, and then halves by their gap.
CORES, FIRST_GAP = 0, 1 + STARS
_PROPOSALS_AT_ONCE = 200_000


class Failures(NamedTuple):
    sets: Array
    sources: Array


class Stars:
    """Faults that share detectors, in proportion to the chance that they happen together."""

    def __init__(self, draws: Draws) -> None:
        self._draws = draws
        by_detector = draws.lit[:-1].multiply((draws.model.checks @ draws.means)[None])
        self._detectors = RowSampler(by_detector)
        nearby = np.asarray(by_detector.sum(axis=1))
        self._centres = [draws.means * nearby**leaves for leaves in range(1, STARS + 1)]
        self.masses = np.array([each.sum() for each in self._centres])

    def sample(self, rng: np.random.Generator, leaves: int, count: int) -> Array:
        shares = self._centres[leaves - 1] / self.masses[leaves - 1]
        centres = rng.choice(len(shares), count, p=shares)
        others = self._draws.on_detectors(rng, self._detectors.pick(rng, centres.repeat(leaves)))
        return np.column_stack([centres, others.reshape(count, leaves)])

    def density(self, sets: Array, samples: Array) -> Array:
        lit = self._draws.lit
        counts = kernels.count_stars(sets, lit.indptr, lit.indices, STARS)[:, 1:]
        return np.asarray(counts @ (samples / np.maximum(self.masses, 1e-300)))


class HintSampler:
    def __init__(self, draws: Draws, stars: Stars, halves: Halves | None, hints: Hints) -> None:
        self._draws, self._stars, self._halves, self._hints = draws, stars, halves, hints
        self._cores, self._kept = draws.padded(hints["cores"]), np.array(hints["kept"])
        self._holders = sparse.from_supports(hints["cores"], draws.blank + 1).T.tocsr()
        self._core_masses = np.maximum(np.append(draws.means, 1)[self._cores].prod(axis=1), 1e-300)

    def failures(self, rng: np.random.Generator) -> Sampler[Failures]:
        """Decode one unit's samples."""
        draws, hints = self._draws, self._hints
        found = [Failures(np.zeros((0, 0), np.int64), np.zeros(0, np.int64))]

        def keep_failing(sets: Array, sources: Array | int) -> Sampler[None]:
            sets = draws.with_shots(rng, sets)
            failed = yield from failing(draws, sets)
            found.append(Failures(sets[failed], np.broadcast_to(sources, len(sets))[failed]))

        size = batch_size(draws, 2 * draws.total + STARS)
        for count in in_batches(hints["core_samples"], size):
            shares = self._core_masses / self._core_masses.sum()
            yield from keep_failing(self._cores[rng.choice(len(shares), count, p=shares)], CORES)
        for leaves, samples in enumerate(hints["star_samples"], start=1):
            for count in in_batches(samples, size):
                yield from keep_failing(self._stars.sample(rng, leaves, count), leaves)
        if self._halves and hints["proposals"]:
            counts = in_batches(hints["proposals"], _PROPOSALS_AT_ONCE)
            sampled = [self._halves.sample(rng, count, self._kept) for count in counts]
            sets, gaps = map(np.concatenate, zip(*sampled, strict=True))
            for start in range(0, len(sets), size):
                some = slice(start, start + size)
                yield from keep_failing(sets[some], FIRST_GAP + gaps[some])
        sets = draws.stacked([each.sets for each in found])
        width = draws.weights(sets).max(initial=0)
        return Failures(sets[:, :width], np.concatenate([each.sources for each in found]))

    def values(self, sets: Array) -> Array:
        """What each set adds to the rate, if a unit samples it and it fails."""
        hints, holders, sets = self._hints, self._holders, np.sort(sets, axis=1)
        density = self._stars.density(sets, np.array(hints["star_samples"]))
        if hints["core_samples"]:
            sizes = self._draws.weights(self._cores)
            counts = kernels.count_cores(sets, holders.indptr, holders.indices, sizes)
            density += counts * hints["core_samples"] / self._core_masses.sum()
        if self._halves and hints["proposals"]:
            density += hints["proposals"] * self._halves.density(sets, self._kept)
        return np.asarray(1 / np.maximum(density, 1e-300))

    def coverage(self, values: Array) -> Array:
        """At the weights that the samples count."""
        return np.asarray(np.minimum(1, self._hints["cap"] / values))

    def counts(self, weights: Array) -> Array:
        """Whether the samples count sets of these weights."""
        least, greatest = self._hints["weights"]
        return np.asarray((least <= weights) & (weights <= greatest))
