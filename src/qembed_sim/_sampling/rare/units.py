"""One unit of work: an estimate of its own, independent of all others."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.rare.decoding import Sampler, batch_size, failing, in_batches
from qembed_sim._sampling.rare.draws import Draws, PackedShots, poisson_chances
from qembed_sim._sampling.rare.hints import HintSampler
from qembed_sim._sampling.rare.populations import Level, descend, mixed
from qembed_sim._sampling.rare.strategy import Descent, Sizes
from qembed_sim._support.progress import Advance

# Plain JSON. Direct sampling gives counts, and splitting gives parts of the rate by weight.
Unit = dict[str, Any]

_WEIGHED = 64  # members of a level whose coverage is worked out


def direct_unit(
    sample: Callable[[int], PackedShots], draws: Draws, shots: int, advance: Advance
) -> Sampler[Unit]:
    errors = discards = 0
    for count in in_batches(shots, batch_size(draws, 0)):
        verdicts = yield sample(count)
        errors += int(verdicts.failed.sum())
        discards += int(verdicts.discarded.sum())
        advance(count / shots)
    return {"shots": shots, "errors": errors, "discards": discards}


def splitting_unit(
    draws: Draws,
    hints: HintSampler,
    rng: np.random.Generator,
    sizes: Sizes,
    descent: Descent,
    advance: Advance,
) -> Sampler[Unit]:
    """The parts of the rate, each by weight.

    `sampled` and `hinted` are sampled at the top weights and near the hints. What the hints do not
    cover is estimated twice: as `followed` by the population, and as `beyond` by the hints' own
    rare samples. The rest serves the checks.
    """
    top, last, shots = descent["top"], descent["last"], descent["shots"]
    weights = np.arange(last + 1)
    found = [np.zeros((0, top), np.int64)]
    for count in in_batches(shots, batch_size(draws, top)):
        sets = draws.draw(rng, count, top)
        found.append(sets[(yield from failing(draws, sets))])
    sets = np.vstack(found)
    levels = yield from descend(draws, rng, sets, len(sets) / max(shots, 1), descent, advance)
    spectrum, covered, stuck, clashing = _interpolated(draws, hints, rng, levels, last)
    covered *= hints.counts(weights)
    sampled = yield from _above(draws, rng, top, last, descent["upper_shots"])
    chances = poisson_chances(weights, draws.total)
    followed = spectrum * (1 - covered)

    sets = (yield from hints.failures(rng)).sets
    sets = sets[draws.weights(sets) < top]
    values, own = hints.values(sets), draws.weights(sets)
    hinted = values * hints.coverage(values) * hints.counts(own)
    # Failures that leave the hints' coverage when they are mixed show how much lies beyond it.
    staying = 1.0
    if hinted.any():
        start = sets[rng.choice(len(sets), sizes["members"], p=hinted / hinted.sum())]
        moved = yield from mixed(draws, rng, start, sizes["moves"], 1)
        staying = hints.coverage(hints.values(moved)).mean()
        staying /= hints.coverage(hints.values(start)).mean()
    return {
        "spectrum": _rounded(followed + sampled),
        "sampled": float(chances[top:] @ (followed + sampled)[top:]),
        "followed": float(chances[:top] @ followed[:top]),
        "hinted": _rounded(np.bincount(own, hinted, top)),
        "beyond": _rounded(np.bincount(own, values - hinted, top)),
        "met": float(chances @ (spectrum * covered)),
        "staying": float(staying),
        "stuck": float(chances @ (followed * stuck)),
        "clashing": float(chances @ (followed * clashing) + hinted @ draws.clashes(sets)),
        "kept": (yield from _kept(draws, rng, descent["kept_shots"])),
    }


def _interpolated(
    draws: Draws, hints: HintSampler, rng: np.random.Generator, levels: list[Level], last: int
) -> Array:
    """By weight: the spectrum, and the shares of it that the hints cover, that are stuck, and that
    hold two cases of one channel."""
    tables = np.zeros((4, last + 1))
    below: tuple[int, Array] | None = None
    for level in reversed(levels):
        weight, covered = level.sets.shape[1], 0.0
        if hints.counts(np.arange(below[0] + 1 if below else weight, 1.25 * weight + 1)).any():
            covered = hints.coverage(hints.values(rng.permutation(level.sets)[:_WEIGHED])).mean()
        shares = [covered, level.is_stuck.mean(), draws.clashes(level.sets).mean()]
        tables[:, weight] = own = np.array([level.spectrum, *shares])
        if below is not None:
            low, lower = below
            for between in range(low + 1, weight):
                t = np.log(between / low) / np.log(weight / low)
                tables[:, between] = lower * (1 - t) + own * t
                tables[0, between] = lower[0] ** (1 - t) * own[0] ** t
        below = weight, own
    return tables


def _above(
    draws: Draws, rng: np.random.Generator, top: int, last: int, shots: int
) -> Sampler[Array]:
    """The spectrum above the top weight, where failures grow common and few shots suffice."""
    spectrum = np.zeros(last + 1)
    if not shots:
        return spectrum
    weights = np.arange(top + 1, last + 1)
    shares = (top / weights) ** 4.0 + 0.02
    expected = shots * shares / shares.sum()
    chosen = np.repeat(weights, (expected + rng.random(len(weights))).astype(np.int64))
    size = batch_size(draws, last)
    for start in range(0, len(chosen), size):
        some = chosen[start : start + size]
        failed = some[(yield from failing(draws, draws.draw_sets(rng, some)))]
        np.add.at(spectrum, failed, 1 / expected[failed - top - 1])
    return spectrum


def _kept(draws: Draws, rng: np.random.Generator, shots: int) -> Sampler[float]:
    """The share of shots that are not discarded. It may rest on the lightest, so those get more."""
    if not shots:
        return 1.0
    kept = every = 0.0
    light = int(draws.total) + 1
    for count in in_batches(shots, batch_size(draws, 2 * draws.total)):
        is_light = rng.random(count) < 0.25
        weights = np.where(
            is_light, rng.integers(light, size=count), rng.poisson(draws.total, count)
        )
        chances = poisson_chances(weights, draws.total)
        values = chances / (0.75 * chances + 0.25 * (weights < light) / light)
        is_kept = ~(yield draws.shots(draws.draw_sets(rng, weights))).discarded
        kept, every = kept + float(is_kept @ values), every + float(values.sum())
    return float(kept / every)


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.6g}") for value in values]
