"""The pilot: a few shots that decide how the rate is estimated."""

import math
from collections.abc import Callable

import numpy as np

from qembed_sim._algebra.sparse import Matrix
from qembed_sim._sampling.rare.decoding import Decoding, Sampler, batch_size, failing
from qembed_sim._sampling.rare.draws import Draws, PackedShots, usual_limit
from qembed_sim._sampling.rare.floors import find_hints, find_logicals
from qembed_sim._sampling.rare.hints import choose_rungs
from qembed_sim._sampling.rare.strategy import Descent, Sizes

_DIRECT_FAILURES = 25  # that a unit of direct sampling should see
_ENOUGH_FAILURES = 10  # in the pilot's shots, at which direct sampling is the cheaper way
_GROWTH = 1.2  # from one weight that is tried to the next
_SATURATED = 0.2
_LOW_START = 0.003  # the share of failures down to which slow decoders' populations start
_FULLY_SEARCHED = 2**27  # detectors by faults, up to which a search that finds nothing is a proof


def choose_sizes(draws: Draws, is_quick: bool) -> Sizes:
    """A failing shot costs matching little, and other decoders in proportion to the model."""
    if is_quick:
        members = int(np.clip(2 * draws.model.num_faults, 64, 256))
        return Sizes(units=16, group=1, members=members, moves=8, checks=16, is_quick=True)
    members = int(np.clip(16_000 / math.sqrt(draws.model.checks.nnz + 1), 24, 192))
    return Sizes(units=8, group=4, members=members, moves=6, checks=1, is_quick=False)


def direct_shots(sample: Callable[[int], PackedShots], draws: Draws, sizes: Sizes) -> Sampler[int]:
    """The shots for a unit of direct sampling, or 0 if populations would take fewer."""
    shots = failures = 0
    most = min(50_000, 1000 * sizes["members"])
    while shots < most and failures < 2 * _ENOUGH_FAILURES:
        count = min(max(256, shots), most - shots, batch_size(draws, 0))
        failures += int((yield sample(count)).failed.sum())
        shots += count
    if failures < _ENOUGH_FAILURES:
        return 0
    return max(256, _DIRECT_FAILURES * shots // failures)


def choose_descent(
    draws: Draws,
    parities: Matrix,
    rng: np.random.Generator,
    sizes: Sizes,
    decoding: Decoding,
    *,
    may_err: bool,
) -> Sampler[Descent | None]:
    """Where the populations start, and what they might miss. None if nothing can fail.

    A decoder that `may_err` can fail without a logical fault, by not explaining the syndrome.
    """
    if not draws.is_random.any():
        return None
    is_quick, members = sizes["is_quick"], sizes["members"]
    count, light = (256, 4096) if is_quick else (16, 8 * members)
    seed = int(rng.integers(2**32))
    logicals, unlisted = find_logicals(draws, parities, seed=seed, count=count, light=light)
    detectors = draws.model.checks.shape[0]
    may_have_logical = bool(logicals) or detectors * max(detectors, draws.blank) > _FULLY_SEARCHED
    limit = max(usual_limit(4 * draws.total), max(512, detectors) if may_have_logical else 64)
    shots = 2000 if is_quick else 6 * members
    spectrum = yield from _climb(draws, rng, shots, limit)
    if logicals and decoding.can_discard and max(spectrum.values()) * shots < 5:
        shots *= 20  # failures are rare at every weight when most hard shots are discarded
        spectrum = yield from _climb(draws, rng, shots, usual_limit(4 * draws.total) + 64)

    peak = max(spectrum.values())
    if peak * shots < 3:
        top = last = usual_limit(4 * draws.total) + max(map(len, logicals), default=0)
        top_shots = upper_shots = 0
    else:
        top = min(weight for weight, share in spectrum.items() if share >= min(0.01, peak / 2))
        share, last = spectrum[top], max(usual_limit(draws.total), min(max(spectrum), 3 * top))
        if is_quick:
            last = max(last, usual_limit(2 * top))
            top_shots = int(members / 2 / max(share, 0.002))
        else:
            top, share = yield from _lowered(draws, rng, top, share)
            last, top_shots = max(last, top + 1), int(members / 4 / share)
        is_near = is_quick or top < usual_limit(draws.total)
        upper_shots = top_shots // 4 if is_near else 2 * members
    rungs = choose_rungs(draws.total, top)
    budget = 20_000 if is_quick else 16 * members
    hints = yield from find_hints(draws, rng, logicals, rungs, budget)
    is_unproved = may_err and draws.blank > math.log2(budget)  # else every set was decoded
    if not (may_have_logical or is_unproved or hints["cores"] or peak):
        return None
    return Descent(
        top=top,
        last=last,
        shots=top_shots,
        upper_shots=upper_shots,
        kept_shots=32 * members if decoding.can_discard else 0,
        hints=hints,
        found=len(logicals),
        unlisted=unlisted,
        scales=draws.scales.tolist(),
        totals=draws.totals.tolist(),
    )


def _climb(
    draws: Draws, rng: np.random.Generator, shots: int, limit: int
) -> Sampler[dict[int, float]]:
    """The share of failures at rising weights, until they are common."""
    spectrum = {}
    weight = math.ceil(draws.total)
    while weight <= limit:
        failed = yield from failing(draws, draws.draw(rng, shots, weight))
        spectrum[weight] = float(failed.mean())
        if spectrum[weight] >= _SATURATED:
            break
        weight = math.ceil(weight * _GROWTH)
    return spectrum


def _lowered(
    draws: Draws, rng: np.random.Generator, weight: int, share: float
) -> Sampler[tuple[int, float]]:
    """A lower start and its share of failures, for decoders that are slow only on failing shots."""
    while share > _LOW_START and (lower := int(weight / 1.12)) > 0:
        shots = failures = 0
        while failures < 4 and shots < 16 / _LOW_START:
            count = max(math.ceil(8 / share), shots // 2)
            failures += int((yield from failing(draws, draws.draw(rng, count, lower))).sum())
            shots += count
        if failures < 2:
            break
        weight, share = lower, failures / shots
    return weight, share
