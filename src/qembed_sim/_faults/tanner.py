"""A fault model as the flat arrays that the compiled searches read."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._faults.model import FaultModel


class Tanner(NamedTuple):
    """Fault f lights `detectors[fault_start[f]:fault_start[f + 1]]`; likewise the other way."""

    fault_start: Array
    detectors: Array
    detector_start: Array
    faults: Array
    flips: Array  # per fault, up to 64 observables as bits
    names: Array  # per fault, its column in the model

    @property
    def num_detectors(self) -> int:
        return len(self.detector_start) - 1

    @property
    def weights(self) -> Array:
        """The number of detectors that each fault lights."""
        return np.diff(self.fault_start)

    @property
    def incidence(self) -> Matrix:
        """Faults by detectors."""
        entries = np.ones(len(self.detectors), np.uint8), self.detectors, self.fault_start
        return sp.csr_array(entries, shape=(len(self.flips), self.num_detectors), copy=True)

    def take(self, faults: Array) -> "Tanner":
        """These faults alone, with the detectors that they light."""
        arrays = _restrict(self.fault_start, self.detectors, faults, self.num_detectors)
        return Tanner(*arrays, self.flips[faults], self.names[faults])


def tanner(model: FaultModel, flips: Array) -> Tanner:
    return tanner_of(model.checks, flips)


def tanner_of(checks: Matrix, flips: Array) -> Tanner:
    """From a matrix of detectors by faults. Detectors that nothing lights are left out."""
    columns = checks.tocsc(copy=True)
    columns.eliminate_zeros()
    columns.sort_indices()
    names = np.arange(checks.shape[1], dtype=np.int64)
    start, detectors = columns.indptr.astype(np.int64), columns.indices.astype(np.int64)
    return Tanner(*_restrict(start, detectors, names, columns.shape[0]), flips, names)


def observable_words(observables: Matrix) -> list[Array]:
    """For each group of 64 observables, those that each fault flips, as bits."""
    rows = observables.tocsr()
    return [
        _sum_keys(rows[first : first + 64] if rows.shape[0] > 64 else rows, _BITS)
        for first in range(0, rows.shape[0], 64)
    ]


def observable_hash(observables: Matrix) -> Array:
    """Any number of observables in one word. A sum that is not zero has flipped one of them."""
    count = observables.shape[0]
    return _sum_keys(observables.tocsr(), _BITS if count <= 64 else random_keys(count))


def random_keys(count: int) -> Array:
    """Fixed, well mixed words. Their XOR is the hash of a set."""
    keys = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # the SplitMix64 mixer
        keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(multiplier)
    return np.asarray(keys ^ (keys >> np.uint64(31)))


def syndrome_hashes(graph: Tanner, keys: Array) -> Array:
    """For each fault, the XOR of its detectors' keys."""
    running = np.bitwise_xor.accumulate(np.append(np.uint64(0), keys[graph.detectors]))
    return np.asarray(running[graph.fault_start[1:]] ^ running[graph.fault_start[:-1]])


_BITS = np.uint64(1) << np.arange(64, dtype=np.uint64)


def _sum_keys(rows: Matrix, keys: Array) -> Array:
    words = np.zeros(rows.shape[1], np.uint64)
    per_entry = np.repeat(keys[: rows.shape[0]], np.diff(rows.indptr))
    np.bitwise_xor.at(words, rows.indices, per_entry * (rows.data != 0))
    return words


@jit()
def _restrict(
    start: Array, detectors: Array, chosen: Array, count: int
) -> tuple[Array, Array, Array, Array]:
    degree = np.zeros(count, np.int64)
    fault_start = np.zeros(len(chosen) + 1, np.int64)
    for index, fault in enumerate(chosen):
        fault_start[index + 1] = fault_start[index] + start[fault + 1] - start[fault]
        for entry in range(start[fault], start[fault + 1]):
            degree[detectors[entry]] += 1
    renamed = np.zeros(count, np.int64)
    detector_start = np.zeros(count + 1, np.int64)
    used = 0
    for detector in range(count):
        if degree[detector]:
            renamed[detector] = used
            detector_start[used + 1] = detector_start[used] + degree[detector]
            used += 1
    kept, faults = np.zeros(fault_start[-1], np.int64), np.zeros(fault_start[-1], np.int64)
    for index, fault in enumerate(chosen):
        for offset in range(start[fault + 1] - start[fault]):
            detector = detectors[start[fault] + offset]
            kept[fault_start[index] + offset] = renamed[detector]
            faults[detector_start[renamed[detector] + 1] - degree[detector]] = index
            degree[detector] -= 1
    return fault_start, kept, detector_start[: used + 1], faults
