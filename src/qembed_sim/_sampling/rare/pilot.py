"""The pilot: a few shots that decide how the rate is estimated."""

import math
from collections.abc import Callable

import numpy as np

from qembed_sim._sampling.rare.decoding import Decoding, Sampler, batch_size, failing
from qembed_sim._sampling.rare.draws import Draws, PackedShots, usual_limit
from qembed_sim._sampling.rare.halves import Halves
from qembed_sim._sampling.rare.hints import Stars
from qembed_sim._sampling.rare.library import Library
from qembed_sim._sampling.rare.light_sets import find_cores
from qembed_sim._sampling.rare.strategy import Descent, Sizes
from qembed_sim._sampling.rare.tuning import tune_hints

_DIRECT_FAILURES = 25  # that a unit of direct sampling should see
_ENOUGH_FAILURES = 10  # in the pilot's shots, at which direct sampling is the cheaper way
_GROWTH = 1.2  # from one weight that is tried to the next
_SATURATED = 0.2
_LOW_START = 0.003  # the share of failures down to which slow decoders' populations start
_MOST_PAIRS = 3_000_000
_OPEN_TAIL = 1 / 3  # the share of the less likely half of a library, from which more would matter
# On a large model a slow decoder takes tens of milliseconds on a population's shots.
LARGE = 250_000  # detectors lit by all faults
_LARGE_LOW_START = 6e-4
_FAR_BELOW = 8  # how many times lighter than the top weight failures are, for the hints to lead
_CROWDED = 1 / 12  # faults for each detector, which is near the threshold of circuit noise
_FULLY_SEARCHED = 2**27  # detectors by faults, up to which a search that finds nothing is a proof


def choose_sizes(draws: Draws, is_quick: bool) -> Sizes:
    """A failing shot costs matching little, and other decoders in proportion to the model."""
    if is_quick:
        members = int(np.clip(2 * draws.model.num_faults, 64, 256))
        return Sizes(
            units=16,
            group=1,
            members=members,
            moves=8,
            checks=16,
            hinted=16 * members,
            listed=min(3_000_000, 2000 * draws.model.num_faults),
            pairs=_MOST_PAIRS,
            library=4000,
            is_quick=True,
        )
    root = math.sqrt(draws.model.checks.nnz + 1)
    return Sizes(
        units=8,
        group=8 if draws.model.checks.nnz > LARGE else 4,
        members=int(np.clip(16_000 / root, 24, 192)),
        moves=6,
        checks=1,
        hinted=3200,
        listed=int(min(800_000, 1e8 / root, 2000 * draws.model.num_faults)),
        pairs=_MOST_PAIRS,
        library=int(np.clip(80 * root, 4000, 60_000)),
        is_quick=False,
    )


def with_slow_failures(sizes: Sizes, draws: Draws) -> Sizes:
    """For a decoder that matches most shots, and hands the hard ones to a slow one."""
    slow = choose_sizes(draws, is_quick=False)
    members, library = min(slow["members"], 96), min(3 * slow["library"], 60_000)
    return {**sizes, "group": 4, "members": members, "moves": 3, "checks": 1, "library": library}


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
    library: Library,
    stars: Stars,
    halves: Halves | None,
    rng: np.random.Generator,
    sizes: Sizes,
    decoding: Decoding,
    *,
    may_err: bool,
    searches: bool,
    corrects_pairs: bool,
) -> Sampler[Descent | None]:
    """Where the populations start, and what they might miss. None if nothing can fail.

    A decoder that `may_err` can fail without a logical fault, by not explaining the syndrome. One
    that `searches` for the likeliest explanation of a light shot fails near light logical faults.
    It may change the `sizes`.
    """
    is_quick, members = sizes["is_quick"], sizes["members"]
    logicals, is_large = len(library.logicals), draws.model.checks.nnz > LARGE
    detectors = draws.model.checks.shape[0]
    may_have_logical = (
        logicals or library.is_cut or detectors * max(detectors, draws.blank) > _FULLY_SEARCHED
    )
    limit = max(usual_limit(4 * draws.total), max(512, detectors) if may_have_logical else 64)
    shots = 2000 if is_quick else 6 * members
    spectrum = yield from _climb(draws, rng, shots, limit)
    if logicals and decoding.can_discard and max(spectrum.values()) * shots < 5:
        shots *= 20  # failures are rare at every weight when most hard shots are discarded
        spectrum = yield from _climb(draws, rng, shots, usual_limit(4 * draws.total) + 64)

    peak, moves, least, is_led_by_hints = max(spectrum.values()), sizes["moves"], 0, False
    if peak * shots < 3:
        top = last = usual_limit(4 * draws.total) + library.logicals.shape[1]
        top_shots = upper_shots = 0
    else:
        top = min(weight for weight, share in spectrum.items() if share >= min(0.01, peak / 2))
        share, last = spectrum[top], max(usual_limit(draws.total), min(max(spectrum), 3 * top))
        if is_quick:
            last = max(last, usual_limit(2 * top))
            top_shots = int(members / 2 / max(share, 0.002))
        elif is_large and searches and top > _FAR_BELOW * (draws.total + 3):
            is_led_by_hints, top_shots = True, 0
            sizes["hinted"], sizes["group"] = 3 * sizes["hinted"] // 2, 2
        else:
            if is_large:
                members, moves = 8, 2
                least = max(0, int(draws.total - 1.3 * math.sqrt(draws.total)))
            low_start = _LARGE_LOW_START if is_large else _LOW_START
            top, share = yield from _lowered(draws, rng, top, share, low_start)
            last, top_shots = max(last, top + 1), int(members / 4 / share)
        is_near = is_quick or top < usual_limit(draws.total)
        upper_shots = top_shots // 4 if is_near else 2 * members
    # Where the likeliest logical fault is short, so many triples fail that a few more are nothing.
    with_triples = not logicals or draws.weights(library.logicals[:1])[0] > 5
    cores, untried = yield from find_cores(draws, sizes, with_triples=bool(with_triples))
    is_unproved = may_err and draws.blank > math.log2(sizes["listed"])  # else all sets were decoded
    if not (may_have_logical or is_unproved or cores or peak):
        return None
    can_discard = decoding.can_discard
    hints = yield from tune_hints(
        draws, stars, halves, cores, rng, sizes, can_discard=can_discard, are_alone=is_led_by_hints
    )
    hints["weights"][1] = min(hints["weights"][1], top - 1)  # from there on failures are common
    return Descent(
        top=top,
        last=last,
        least=least,
        members=members,
        moves=moves,
        is_led_by_hints=is_led_by_hints,
        shots=top_shots,
        upper_shots=upper_shots,
        kept_shots=32 * members if decoding.can_discard else 0,
        hints=hints,
        untried=0 if corrects_pairs else untried,
        logicals=logicals,
        is_open_ended=library.is_cut and (halves is None or halves.tail > _OPEN_TAIL),
        total=draws.total,
    )


def is_far_below(draws: Draws, rng: np.random.Generator) -> Sampler[bool]:
    """Whether shots with many times the usual faults are still corrected."""
    if _FAR_BELOW * (draws.total + 3) > _CROWDED * draws.model.checks.shape[0]:
        return False
    for times in (2, 4, 6, _FAR_BELOW):  # shots far above the threshold are slow
        weight = math.ceil(times * (draws.total + 3))
        if (yield from failing(draws, draws.draw(rng, 32, weight))).any():
            return False
    return True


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
    draws: Draws, rng: np.random.Generator, weight: int, share: float, low_start: float
) -> Sampler[tuple[int, float]]:
    """A lower start and its share of failures, for decoders that are slow only on failing shots."""
    while share > low_start and (lower := int(weight / 1.12)) > 0:
        shots = failures = 0
        while failures < 4 and shots < 16 / low_start:
            count = max(math.ceil(8 / share), shots // 2)
            failures += int((yield from failing(draws, draws.draw(rng, count, lower))).sum())
            shots += count
        if failures < 2:
            break
        weight, share = lower, failures / shots
    return weight, share
