"""A long error model as stretches of faults, with the body of each loop stored once."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.errors_text import SLICE, read_detectors
from qembed_sim._support.errors import QembedError

MAX_PASSES = 5_000_000  # each takes some hundred bytes
AXES = 6  # the coordinates among which the time is looked for
_END_MARK = stim.DetectorErrorModel(f"detector({', '.join('0' * AXES)}) D0")


@dataclass(frozen=True, eq=False)
class Stretch:
    """Instructions with no loop among them. Detectors and coordinates count from its start."""

    detectors: Matrix  # by fault
    observables: Matrix  # by fault
    probabilities: Array
    first: Array  # of each fault's detectors
    last: Array
    declared: Array  # the detectors that it gives coordinates
    coordinates: Array  # theirs, with NaN for those left out
    shift: int  # of the detectors after it
    coordinate_shift: Array


class Pass(NamedTuple):
    """One time through a stretch."""

    stretch: Stretch
    offset: int
    coordinate_offset: Array


def read_passes(dem: stim.DetectorErrorModel) -> list[Pass]:
    passes, offset, coordinate_offset = [], 0, np.zeros(AXES)
    for stretch in _within_limit(_stretches(dem, dem.num_observables)):
        passes.append(Pass(stretch, offset, coordinate_offset))
        offset += stretch.shift
        coordinate_offset = coordinate_offset + stretch.coordinate_shift
    return passes


def with_short_loops(dem: stim.DetectorErrorModel, passes: int) -> stim.DetectorErrorModel:
    """The model with no loop run more often than this."""
    text = str(dem.without_tags())
    return stim.DetectorErrorModel(
        re.sub(r"repeat (\d+)", lambda loop: f"repeat {min(int(loop[1]), passes)}", text)
    )


def _within_limit(stretches: Iterator[Stretch]) -> list[Stretch]:
    listed = list(itertools.islice(stretches, MAX_PASSES + 1))
    if len(listed) > MAX_PASSES:
        raise QembedError(
            f"the model's loops have more than {MAX_PASSES:,} passes, which is the limit for "
            "decoding in windows; use fewer rounds"
        )
    return listed


def _stretches(dem: stim.DetectorErrorModel, observables: int) -> Iterator[Stretch]:
    start = 0
    for index, instruction in enumerate(dem):
        if isinstance(instruction, stim.DemRepeatBlock):
            yield _read(dem[start:index], observables)
            body = _within_limit(_stretches(instruction.body_copy(), observables))
            for _ in range(instruction.repeat_count):
                yield from body
            start = index + 1
        elif index - start == SLICE:
            yield _read(dem[start:index], observables)
            start = index
    yield _read(dem[start:], observables)


def _read(dem: stim.DetectorErrorModel, observables: int) -> Stretch:
    model = FaultModel.from_dem(dem)
    seen = np.flatnonzero(sparse.row_weights(model.checks.T))
    lit, flipped = (sparse.mod2(matrix.T)[seen] for matrix in (model.checks, model.observables))
    flipped.resize(len(seen), observables)
    # Where a mark at the end comes to lie tells by how much the stretch shifts what follows.
    *declared, (shift, coordinate_shift) = read_detectors(dem + _END_MARK)
    coordinates = [[*place, *[np.nan] * AXES][:AXES] for _, place in declared]
    return Stretch(
        detectors=lit,
        observables=flipped,
        probabilities=model.probabilities[seen],
        first=lit.indices[lit.indptr[:-1]].astype(np.int64),
        last=lit.indices[lit.indptr[1:] - 1].astype(np.int64),
        declared=np.array([detector for detector, _ in declared], np.int64),
        coordinates=np.array(coordinates).reshape(-1, AXES),
        shift=shift,
        coordinate_shift=np.array(coordinate_shift),
    )
