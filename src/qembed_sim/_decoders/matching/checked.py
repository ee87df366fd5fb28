"""Correlated matching that keeps the distance, by asking for a second opinion where it is in doubt.

The correlated pass makes all the partners of an edge cheap at once, so it can prefer three faults to
the two that happened. Plain matching does not, but counts a Y error twice, which costs it distance
where one logical loop runs through both halves. So three answer each shot: both matchings, and an
exact search among a few faults. Where they differ, Relay-BP decides.
"""

import functools
from collections.abc import Callable

import numpy as np
import stim

from qembed_sim._algebra import packed, sparse
from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders import few_faults
from qembed_sim._decoders.base import Predict, in_chunks, unpack_bits
from qembed_sim._decoders.few_faults import MOST_FAULTS, FaultIndex
from qembed_sim._decoders.heralds import HeraldedModel
from qembed_sim._decoders.relay.graph import weights_of
from qembed_sim._faults.model import FaultModel
from qembed_sim._support.interrupts import restoring_interrupts

# With more of its detectors lit, a large shot is near threshold. Relay-BP then takes a hundred times
# as long as matching, and would be asked often.
_CROWDED_SHARE, _CROWDED_EVENTS = 0.06, 48


class CheckedPredictor:
    """From packed detection events to packed predictions."""

    def __init__(
        self,
        dem: stim.DetectorErrorModel,
        heralded: HeraldedModel | None,
        correlated: Predict,
        plain: Predict,
        compile_judge: Callable[[], Predict],
    ) -> None:
        self.correlated, self.plain = correlated, plain
        self.judge = functools.cache(compile_judge)  # most short runs never need it
        self.heralded, self.detectors = heralded, dem.num_detectors
        self.erasable = len(heralded.erasures) if heralded else 0
        model = FaultModel.from_dem(heralded.without_heralds() if heralded else dem)
        model = model.take(np.flatnonzero(sparse.row_weights(model.checks.T)))
        self.index, self.weights = few_faults.index_faults(model), weights_of(model)
        self.flips = np.ascontiguousarray(packed.packed_rows(model.observables.T)).view(np.uint8)
        self.crowded = max(_CROWDED_EVENTS, _CROWDED_SHARE * model.checks.shape[0])

    @restoring_interrupts()
    def __call__(self, events: Array) -> Array:
        chunks = in_chunks(events, self.detectors + 3 * self.erasable)
        return np.concatenate([self._decode(some) for some in chunks])

    def _decode(self, events: Array) -> Array:
        flips = self.correlated(events)
        if self.heralded:
            syndromes, erased = self.heralded.split(events)
        else:
            syndromes, erased = (
                unpack_bits(events, self.detectors),
                np.zeros((len(events), 0), bool),
            )
        counts = np.count_nonzero(syndromes, axis=1)
        shots = np.flatnonzero((counts > 0) & (counts <= self.crowded))
        if not len(shots):
            return flips
        is_doubted = (self.plain(events[shots]) != flips[shots]).any(axis=1)
        is_doubted |= _has_other_answer(
            self.index,
            few_faults.new_work(self.weights),
            self.flips,
            syndromes,
            erased,
            shots,
            flips,
        )
        if is_doubted.any():
            flips[shots[is_doubted]] = self.judge()(events[shots[is_doubted]])
        return flips


@jit()
def _has_other_answer(
    index: FaultIndex,
    work: few_faults.Work,
    fault_flips: Array,
    syndromes: Array,
    erased: Array,
    shots: Array,
    flips: Array,
) -> Array:
    """Whether the fewest faults that explain each shot flip something else than `flips` says.

    Stretches that lie far apart are explained one by one. If one takes too many faults, it is False.
    """
    differs, usual = np.zeros(len(shots), np.bool_), work.weights[: erased.shape[1]].copy()
    found, lit = few_faults.new_shortlist(MOST_FAULTS), np.empty(syndromes.shape[1], np.int32)
    for place, shot in enumerate(shots):
        fewest = 2
        for fault in range(erased.shape[1]):
            work.weights[fault] = 0 if erased[shot, fault] else usual[fault]
            if erased[shot, fault]:  # then more faults may weigh less
                fewest = MOST_FAULTS - 1
        size = 0
        for detector in range(len(lit)):
            lit[size] = detector
            size += syndromes[shot, detector]
        left, start = flips[shot].copy(), 0
        for end in range(1, size + 1):
            if end < size and lit[end] - lit[end - 1] <= MOST_FAULTS * index.reach:
                continue
            row = _explained(index, work, lit[start:end], fewest, found)
            if row < 0:
                break
            for fault in few_faults.members(found, row):
                for byte in range(len(left)):
                    left[byte] ^= fault_flips[fault, byte]
            start = end
        differs[place] = start == size and left.any()
    return differs


@jit()
def _explained(
    index: FaultIndex, work: few_faults.Work, lit: Array, fewest: int, found: few_faults.Shortlist
) -> int:
    """The row of `found` that then has the lightest of the smallest explanations, or -1."""
    for row in range(len(found.weights)):
        found.weights[row] = np.inf
    for most in range(fewest, MOST_FAULTS + 1):
        budget = few_faults.THOROUGH if most < MOST_FAULTS else few_faults.GLANCE
        few_faults.explain(index, work, lit, most, np.inf, budget, found)
        row = int(np.argmin(found.weights))
        if found.weights[row] < np.inf:
            return row
    return -1
