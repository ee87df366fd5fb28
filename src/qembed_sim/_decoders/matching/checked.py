"""Correlated matching that keeps the distance, by asking for a second opinion where it is in doubt.

The correlated pass makes all the partners of an edge cheap at once, so it can prefer three faults
to the two that happened. Plain matching does not, but it counts a Y error twice, which costs
distance where one logical loop runs through both halves. So three answer each shot: both
matchings, and an exact search among a few faults. Where they differ, Relay-BP decides. Near
threshold only the search checks, and only among fewer faults than half the distance.
"""

import contextlib
import functools
from collections.abc import Callable

import numpy as np
import stim

from qembed_sim._algebra import packed, sparse
from qembed_sim._algebra.jit import boolean, integer, jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders import few_faults
from qembed_sim._decoders.base import Predict, in_chunks, unpack_bits
from qembed_sim._decoders.few_faults import MOST_FAULTS, FaultIndex
from qembed_sim._decoders.heralds import HeraldedModel
from qembed_sim._decoders.relay.graph import weights_of
from qembed_sim._faults.model import FaultModel
from qembed_sim._support.interrupts import restoring_interrupts

# Where more of the detectors fire, the matchings often differ and Relay-BP takes a hundred times as
# long as they do. The limit is on the model and not on the shot: one that small codes alone kept
# would favour them, and tilt a threshold.
_CROWDED = 0.06
# A shot with this many more events than twice the mean is too rare to be worth a slow decoder.
_SPARE_EVENTS = 32
_LARGE = 2000  # detectors, among which no crowded shot has as few faults as the search tries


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
        whole = FaultModel.from_dem(dem) if heralded else model
        log_evens = np.log(np.maximum(1 - 2 * whole.probabilities, 1e-9))
        chances = (1 - np.exp(whole.checks @ log_evens)) / 2  # that each detector fires
        chances = chances[heralded.detectors] if heralded else chances
        self.is_crowded = chances.mean() > _CROWDED
        self.most_events = 2 * chances.sum() + _SPARE_EVENTS
        self.most = MOST_FAULTS
        if self.is_crowded and len(chances) < _LARGE and not heralded:
            with contextlib.suppress(ValueError):  # it has no logical fault
                edges = len(dem.shortest_graphlike_error(ignore_ungraphlike_errors=False))
                self.most = min((edges - 1) // 2, MOST_FAULTS)

    @restoring_interrupts()
    def __call__(self, events: Array) -> Array:
        chunks = in_chunks(events, self.detectors + 3 * self.erasable)
        return np.concatenate([self._decode(some) for some in chunks])

    def _decode(self, events: Array) -> Array:
        flips = self.correlated(events)
        if self.heralded:
            syndromes, erased = self.heralded.split(events)
        else:
            syndromes = unpack_bits(events, self.detectors)
            erased = np.zeros((len(events), 0), bool)
        counts = syndromes.sum(axis=1, dtype=np.uint32)
        shots = np.flatnonzero((counts > 0) & (counts <= self.most_events))
        work = few_faults.new_work(self.index, self.weights, self.erasable)
        is_doubted = _has_other_answer(
            self.index, work, self.flips, syndromes, erased, shots, flips, self.most
        )
        if len(shots) and not self.is_crowded:
            is_doubted |= (self.plain(events[shots]) != flips[shots]).any(axis=1)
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
    most_faults: int,
) -> Array:
    """Whether the fewest faults that explain each shot flip something else than `flips` says.

    Stretches that lie far apart are explained one by one. It is False if one takes too many.
    """
    differs, lit = np.zeros(len(shots), np.bool_), np.empty(syndromes.shape[1], np.int32)
    found, left = work.found, np.empty(flips.shape[1], np.uint8)
    for place, shot in enumerate(shots):
        fewest = max(min(most_faults, 2), 1)
        for fault in range(erased.shape[1]):
            work.weights[fault] = 0 if erased[shot, fault] else work.usual[fault]
            if erased[shot, fault]:  # then more faults may weigh less
                fewest = integer(MOST_FAULTS - 1)
        for byte in range(len(left)):
            left[byte] = flips[shot, byte]
        start, size, row = integer(0), few_faults.list_lit(syndromes[shot], lit), 0
        while start < size:
            end = few_faults.stretch_end(index, lit, start, size)
            for most in range(fewest, max(most_faults, fewest) + 1):
                few_faults.explain(index, work, lit[start:end], most, np.inf, boolean(False))
                row = few_faults.lightest(found)
                if found.weights[row] < np.inf:
                    break
            if found.weights[row] == np.inf:
                break
            for fault in found.sets[row]:
                for byte in range(len(left) if fault >= 0 else 0):
                    left[byte] ^= fault_flips[fault, byte]
            start = end
        for bits in left:
            differs[place] |= start == size and bits != 0
    return differs
