"""The rounds of an error model: from a coordinate that grows with time, or else from its faults."""

import functools

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.windows.stretches import AXES, Pass, Stretch

USUAL_TIME_AXIS = 2  # Stim's convention is (x, y, t)
MAX_SPAN = 2  # a coordinate is finer than a round if faults usually reach further ahead in it


def find_rounds(passes: list[Pass], detectors: int) -> Array:
    """The first detector of each round, and then the number of detectors."""
    reach = _reach(passes, detectors)
    is_last_axis = np.isnan(_coordinate(passes, detectors, USUAL_TIME_AXIS + 1)).all()
    for axis in [USUAL_TIME_AXIS, *reversed(range(AXES))]:
        times = _coordinate(passes, detectors, axis)
        known = np.flatnonzero(~np.isnan(times))
        steps = np.diff(times[known])
        is_time = steps.any() or (axis == USUAL_TIME_AXIS and is_last_axis)
        if not known.size or np.any(steps < 0) or not is_time:
            continue
        # Detectors without coordinates, as heralds often are, belong to the round that follows.
        starts = np.array([0, *(known[:-1][steps > 0] + 1), detectors])
        reached = np.searchsorted(starts, reach[starts[1:] - 1], side="right") - 1
        if np.median(reached - np.arange(len(reached))) <= MAX_SPAN:
            return starts
    # A round then ends with the last detector that shares a fault with any round before it.
    ends = [int(reach[0]) + 1]
    while ends[-1] < detectors:
        last = reach[ends[-1] - 1]
        ends.append(int(last if last >= ends[-1] else reach[ends[-1]]) + 1)
    return np.array([0, *ends])


def _reach(passes: list[Pass], detectors: int) -> Array:
    """For each detector, the last one that shares a fault with it or with an earlier one."""

    @functools.cache
    def furthest(stretch: Stretch) -> tuple[Array, Array]:
        order = np.argsort(-stretch.last)
        first, places = np.unique(stretch.first[order], return_index=True)
        return first, stretch.last[order[places]]

    reach = np.arange(detectors)
    for stretch, offset, _ in passes:
        first, last = furthest(stretch)
        reach[first + offset] = np.maximum(reach[first + offset], last + offset)
    return np.maximum.accumulate(reach)


def _coordinate(passes: list[Pass], detectors: int, axis: int) -> Array:
    values = np.full(detectors, np.nan)
    for stretch, offset, shift in passes:
        values[stretch.declared + offset] = stretch.coordinates[:, axis] + shift[axis]
    return values
