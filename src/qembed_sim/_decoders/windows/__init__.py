"""Decoding a long model a few rounds at a time.

A window holds the faults that begin in its rounds, cut off at its end. Those that begin in its
older part are committed: what they flip, of the observables and of the detectors after that part,
is what the window's own model calls its observables. So any decoder can decode a window.

A model that has an error with p > 1/2 is unrolled all the same, and loses its coordinates, so that
its rounds come from its faults.

Rounds come from a detector coordinate that never falls: the third, or else the last such one.
Without one, a round ends with the last detector that shares a fault with an earlier round. Either
way the detectors must be numbered in order of time; if they are not, the model is decoded whole.

A window may push an event out through its open end, towards rounds that have no boundary to take
it. The window that cannot explain such a shot decodes it as if each detector could also fire alone,
very rarely, so the prediction is a best effort. Only the first window refuses shots of another
model.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import Predict, pack_bits, unpack_bits
from qembed_sim._decoders.windows.rounds import find_rounds
from qembed_sim._decoders.windows.stretches import Stretch, read_passes
from qembed_sim._faults.model import FaultModel, fingerprints
from qembed_sim._support.errors import QembedError

Compile = Callable[[FaultModel], Predict]
STRAY = 1e-9  # the chance given to a lone event that earlier windows may have left behind


class _Contents(NamedTuple):
    """All that decides a window's model. Detectors count from the window's start."""

    passes: tuple[tuple[Stretch, int], ...]
    committed: int  # the detectors of the older part
    size: int


class _PlacedWindow(NamedTuple):
    start: int
    contents: _Contents
    predict: Predict
    outputs: int  # the observables, and the detectors that committed faults reach


class _Tolerant:
    """A window's decoder that also answers shots which the window's faults cannot explain.

    An earlier window may push an event out through its open end, towards rounds with no boundary
    to take it. Only such shots go to a model in which each detector can also fire alone.
    """

    def __init__(self, strict: Predict, compile_lenient: Callable[[], Predict]) -> None:
        self.strict, self.lenient = strict, functools.cache(compile_lenient)

    def __call__(self, events: Array) -> Array:
        with contextlib.suppress(QembedError):
            return self.strict(events)
        if len(events) == 1:
            return self.lenient()(events)
        # A refusal does not say which shots caused it.
        return np.concatenate([self(half) for half in np.array_split(events, 2)])


class WindowedPredictor:
    """Decodes batches, window after window. Equal windows share one decoder."""

    def __init__(
        self, dem: stim.DetectorErrorModel, rounds: int, step: int, compile_window: Compile
    ) -> None:
        """Each window has `rounds` rounds, and commits the first `step` of them."""
        self.observables = dem.num_observables
        by_digest: dict[bytes, _Tolerant] = {}

        def compile_lenient(contents: _Contents) -> Predict:
            return compile_window(_with_strays(_window_model(contents, self.observables)))

        @functools.cache  # the windows within a loop are known to be equal before they are built
        def decoder_of(contents: _Contents) -> tuple[_Tolerant, int]:
            model = _window_model(contents, self.observables)
            digest = _digest(model)
            if digest not in by_digest:
                lenient = functools.partial(compile_lenient, contents)
                by_digest[digest] = _Tolerant(compile_window(model), lenient)
            return by_digest[digest], model.observables.shape[0]

        self.windows: list[_PlacedWindow] = []
        for start, contents in _cut(dem, rounds, step):
            decoder, outputs = decoder_of(contents)
            # Nothing is carried into the first window, so what it refuses is not of this model.
            predict = decoder if self.windows else decoder.strict
            self.windows.append(_PlacedWindow(start, contents, predict, outputs))

    def __call__(self, events: Array) -> Array:
        flips = np.zeros((len(events), self.observables), np.uint8)
        carried = np.zeros((len(events), 0), np.uint8)  # from committed faults to later detectors
        for start, (_, committed, size), predict, outputs in self.windows:
            skipped = start % 8
            fired = unpack_bits(events[:, start // 8 : (start + size + 7) // 8], skipped + size)
            fired = _sum(fired[:, skipped:], carried[:, :size])
            result = unpack_bits(predict(pack_bits(fired)), outputs)
            flips ^= result[:, : self.observables]
            carried = _sum(carried[:, committed:], result[:, self.observables :])
        return pack_bits(flips)


def _sum(left: Array, right: Array) -> Array:
    """Of rows of bits that start at the same detector."""
    short, long = sorted([left, right], key=lambda bits: bits.shape[1])
    total = long.copy()
    total[:, : short.shape[1]] ^= short
    return total


def _cut(dem: stim.DetectorErrorModel, rounds: int, step: int) -> Iterator[tuple[int, _Contents]]:
    passes = read_passes(dem)
    starts = find_rounds(passes, dem.num_detectors).tolist()
    faulty = [(stretch, offset) for stretch, offset, _ in passes if stretch.first.size]
    extent = functools.cache(lambda stretch: (stretch.first.min(), stretch.first.max()))
    low, high = np.array([np.add(extent(each), at) for each, at in faulty], int).reshape(-1, 2).T
    # Made to grow, so that the passes near a window are found by bisection.
    low_onwards = np.minimum.accumulate(low[::-1])[::-1]
    high_so_far = np.maximum.accumulate(high)
    for first in range(0, len(starts), step):
        is_last = first + rounds >= len(starts) - 1
        start = starts[first]
        if is_last:
            middle = end = starts[-1]
        else:
            middle, end = starts[first + step], starts[first + rounds]
        near = range(np.searchsorted(high_so_far, start), np.searchsorted(low_onwards, end))
        inside = [faulty[index] for index in near if low[index] < end and high[index] >= start]
        moved = tuple((stretch, offset - start) for stretch, offset in inside)
        yield start, _Contents(moved, middle - start, end - start)
        if is_last:
            return


def _window_model(contents: _Contents, observables: int) -> FaultModel:
    passes, committed, size = contents
    reach = max([size, *(int(stretch.last.max()) + offset + 1 for stretch, offset in passes)])
    lit, flipped, chances = [sparse.zeros(0, reach)], [sparse.zeros(0, observables)], [np.empty(0)]
    for stretch, offset in passes:
        faults = np.flatnonzero((stretch.first + offset >= 0) & (stretch.first + offset < size))
        rows = stretch.detectors[faults]
        shape = len(faults), reach
        lit.append(sp.csr_array((rows.data, rows.indices + np.int64(offset), rows.indptr), shape))
        flipped.append(stretch.observables[faults])
        chances.append(stretch.probabilities[faults])
    detectors = sparse.vstack(lit)
    is_committed = sparse.row_weights(detectors[:, :committed]) > 0
    outputs = sparse.hstack([sparse.vstack(flipped), detectors[:, committed:]])
    outputs = sparse.mod2(outputs.multiply(is_committed[:, None]))
    outputs = outputs[:, : max(observables, outputs.indices.max(initial=0) + 1)]
    checks, outputs = sparse.mod2(detectors[:, :size].T), sparse.mod2(outputs.T)

    # Equal faults merge, and sorting them makes equal windows equal arrays.
    hashes = fingerprints(checks, 0) ^ fingerprints(outputs, 1)
    _, kept, merged = np.unique(hashes, return_index=True, return_inverse=True)
    with np.errstate(divide="ignore"):  # at p = 1/2
        logs = np.bincount(merged, np.log1p(-2 * np.concatenate(chances)), len(kept))
    columns = sparse.mod2(checks[:, kept].T)
    order = np.argsort(columns.indices[columns.indptr[:-1]], kind="stable")
    return FaultModel(checks[:, kept[order]], outputs[:, kept[order]], -np.expm1(logs[order]) / 2)


def _with_strays(model: FaultModel) -> FaultModel:
    """The model with one more fault for each detector, which lights it and flips nothing."""
    size = model.checks.shape[0]
    return FaultModel(
        sparse.hstack([model.checks, sparse.identity(size)]),
        sparse.hstack([model.observables, sparse.zeros(model.observables.shape[0], size)]),
        np.concatenate([model.probabilities, np.full(size, STRAY)]),
    )


def _digest(model: FaultModel) -> bytes:
    parts = [
        np.array([*model.checks.shape, *model.observables.shape]),
        fingerprints(model.checks, 0),
        fingerprints(model.observables, 1),
        model.probabilities.astype(np.float32),  # the order of merging changes the last bits
    ]
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
