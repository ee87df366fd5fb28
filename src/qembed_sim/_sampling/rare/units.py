"""One unit of work: an estimate of its own, independent of all others."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logsumexp

from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.rare.decoding import Sampler, batch_size, failing
from qembed_sim._sampling.rare.draws import Draws, PackedShots, log_poisson
from qembed_sim._sampling.rare.hints import HintSampler, rung_shares
from qembed_sim._sampling.rare.populations import Level, descend, mixed
from qembed_sim._sampling.rare.strategy import Descent, Sizes
from qembed_sim._support.progress import Advance

# Plain JSON. Direct sampling gives counts, and splitting gives a spectrum and curves over scales.
Unit = dict[str, Any]


def direct_unit(
    sample: Callable[[int], PackedShots], draws: Draws, shots: int, advance: Advance
) -> Sampler[Unit]:
    errors = discards = 0
    for count in _batches(shots, batch_size(draws, 0)):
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
    """Each table below is a part of the spectrum, by weight and scale."""
    top, last, shots = descent["top"], descent["last"], descent["shots"]
    members, moves = sizes["members"], sizes["moves"]
    found = [np.zeros((0, top), np.int64)]
    for count in _batches(shots, batch_size(draws, top)):
        sets = draws.draw(rng, count, top)
        found.append(sets[(yield from failing(draws, sets))])
    sets = np.vstack(found)
    levels = yield from descend(draws, rng, sets, len(sets) / max(shots, 1), sizes, advance)
    followed, stuck, clashing, met = _interpolated(draws, hints, levels, last)
    sampled = yield from _above(draws, rng, top, last, descent["upper_shots"])

    count = members * (12 if sizes["is_quick"] else 3)
    sets = hints.sample(rng, count)
    sets = sets[(yield from failing(draws, sets))]
    values = hints.weigh(sets)[1] / count
    hinted = _table(draws, sets, values, last)
    clashing += _table(draws, sets, values * draws.clashes(sets), last)
    # Failures that leave the hints' coverage when they are mixed show how much lies beyond it.
    sets, values = sets[: members // 2], values[: members // 2]
    moved = yield from mixed(draws, rng, sets, moves, 1)
    tried = _table(draws, sets, values, last)
    stayed = _table(draws, sets, values * hints.weigh(moved)[0], last)

    chances = np.exp(log_poisson(np.arange(last + 1), draws.totals))
    spectrum = followed + sampled + hinted
    tables = {"rate": spectrum, "hinted": hinted, "stuck": stuck, "tried": tried, "stayed": stayed}
    tables["met"] = met
    if draws.rivals is not None:
        tables["clashing"] = clashing
    curves = {name: (chances * table).sum(axis=0) for name, table in tables.items()}
    curves["kept"] = yield from _kept(draws, rng, descent)
    curves["spectrum"] = spectrum[:, draws.scales == 1].ravel()
    return {name: [float(f"{x:.6g}") for x in curve] for name, curve in curves.items()}


def _interpolated(draws: Draws, hints: HintSampler, levels: list[Level], last: int) -> Array:
    """What the hints leave to the population, the parts of that which are stuck and which clash,
    and what the population met of the hints' share."""
    tables = np.zeros((4, last + 1, len(draws.scales)))
    below: tuple[int, float, Array] | None = None
    for level in reversed(levels):
        weight, left = level.sets.shape[1], 1 - hints.weigh(level.sets)[0]
        parts = np.array([left, left * level.is_stuck, left * draws.clashes(level.sets), 1 - left])
        shares = parts @ draws.shifts(level.sets) / len(left)
        tables[:, weight] = level.spectrum * shares
        if below is not None:
            low, low_spectrum, low_shares = below
            for between in range(low + 1, weight):
                t = np.log(between / low) / np.log(weight / low)
                spectrum = low_spectrum ** (1 - t) * level.spectrum**t
                mix = low_shares * (1 - t) + shares * t
                tables[:, between] = spectrum * mix
        below = weight, level.spectrum, shares
    return tables


def _above(
    draws: Draws, rng: np.random.Generator, top: int, last: int, shots: int
) -> Sampler[Array]:
    """The spectrum above the top weight, where failures grow common and few shots suffice."""
    table = np.zeros((last + 1, len(draws.scales)))
    if not shots:
        return table
    weights = np.arange(top + 1, last + 1)
    shares = (top / weights) ** 4.0 + 0.02
    expected = shots * shares / shares.sum()
    chosen = np.repeat(weights, (expected + rng.random(len(weights))).astype(np.int64))
    size = batch_size(draws, last)
    for start in range(0, len(chosen), size):
        sets = draws.draw_sets(rng, chosen[start : start + size])
        sets = sets[(yield from failing(draws, sets))]
        table += _table(draws, sets, 1 / expected[draws.weights(sets) - top - 1], last)
    return table


def _kept(draws: Draws, rng: np.random.Generator, descent: Descent) -> Sampler[Array]:
    """The share of shots that are not discarded, at each scale."""
    if not descent["kept_shots"]:
        return np.ones(len(draws.scales))
    rungs = np.array(descent["hints"]["rungs"])
    shares, means = rung_shares(rungs), rungs * draws.total
    kept, every = np.zeros((2, len(draws.scales)))
    for count in _batches(descent["kept_shots"], batch_size(draws, means.max())):
        weights = rng.poisson(rng.choice(means, count, p=shares))
        sets = draws.draw_sets(rng, weights)
        is_kept = ~(yield draws.shots(sets)).discarded
        proposed = logsumexp(log_poisson(weights, means), b=shares, axis=1, keepdims=True)
        values = np.exp(log_poisson(weights, draws.totals) - proposed) * draws.shifts(sets)
        kept, every = kept + is_kept @ values, every + values.sum(axis=0)
    return np.asarray(kept / np.maximum(every, 1e-300))


def _table(draws: Draws, sets: Array, values: Array, last: int) -> Array:
    table = np.zeros((last + 1, len(draws.scales)))
    np.add.at(table, draws.weights(sets), values[:, None] * draws.shifts(sets))
    return table


def _batches(shots: int, size: int) -> list[int]:
    return [min(size, shots - start) for start in range(0, shots, size)]
