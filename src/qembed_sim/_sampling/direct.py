"""Sampling shots, decoding them and counting the failures."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import sinter
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._support.errors import QembedError

MAX_BATCH = 2048  # batched decoders want a thousand shots or more
_MAX_EVENTS = 2**27  # shots times detectors in a batch, which a decoder may unpack to bytes

# By name, parities of observables. A shot is of a kind if any of those parities is wrong.
FailureKinds: TypeAlias = Mapping[str, Sequence[Sequence[int]]]


@dataclass(frozen=True)
class Limits:
    """sinter's stopping rule: a task ends at either limit."""

    shots: int
    errors: int

    def fraction(self, counts: sinter.AnonTaskStats) -> float:
        return float(min(1, max(counts.shots / self.shots, counts.errors / self.errors)))

    def reached(self, counts: sinter.AnonTaskStats) -> bool:
        return bool(counts.shots >= self.shots or counts.errors >= self.errors)


class DirectSampler:
    """A circuit with its compiled decoder. Unlike sinter's sampler, it counts failures by kind."""

    def __init__(
        self,
        circuit: stim.Circuit,
        model: stim.DetectorErrorModel,
        decoder: sinter.Decoder,
        kinds: FailureKinds,
    ) -> None:
        self._circuit, self._kinds = circuit, kinds
        self._decoder = decoder.compile_decoder_for_dem(dem=model)
        self._observables = circuit.num_observables
        self._most = max(1, min(MAX_BATCH, _MAX_EVENTS // max(circuit.num_detectors, 1)))
        self._batch = least_batch(decoder)  # it grows for as long as batches are quick

    def sample(self, limits: Limits, seconds: float, seed: int) -> sinter.AnonTaskStats:
        """Counts up to either limit, or those that there are after about so many seconds."""
        source, counts = self._circuit.compile_detector_sampler(seed=seed), sinter.AnonTaskStats()
        while not limits.reached(counts) and counts.seconds < seconds:
            batch = self.count(source, min(self._batch, limits.shots - counts.shots))
            counts += batch
            if batch.seconds < seconds / 4:
                growth = 8 if batch.seconds < seconds / 32 else 2
                self._batch = min(self._most, max(self._batch, growth * batch.shots))
        return counts

    def count(self, source: stim.CompiledDetectorSampler, shots: int) -> sinter.AnonTaskStats:
        """The counts of one batch."""
        start = time.perf_counter()
        events, flips = source.sample(shots, bit_packed=True, separate_observables=True)
        guesses = decode(self._decoder, events, self._observables)
        width = flips.shape[1]
        discarded = guesses[:, width:].any(axis=1)
        mistakes = guesses[:, :width] ^ flips
        wrong = np.unpackbits(
            mistakes[mistakes.any(axis=1) & ~discarded],
            axis=1,
            count=self._observables,
            bitorder="little",
        )
        return sinter.AnonTaskStats(
            shots=shots,
            errors=int(wrong.any(axis=1).sum()),
            discards=int(discarded.sum()),
            custom_counts=count_kinds(wrong, self._kinds),
            seconds=time.perf_counter() - start,
        )


@dataclass(frozen=True)
class Shots:
    """A call of `DirectSampler.sample` that can be sent to a worker."""

    limits: Limits
    seconds: float
    seed: int

    def __call__(self, sampler: DirectSampler) -> sinter.AnonTaskStats:
        return sampler.sample(self.limits, self.seconds, self.seed)


def least_batch(decoder: sinter.Decoder) -> int:
    return int(getattr(decoder, "_least_batch", 1))


def decode(decoder: sinter.CompiledDecoder, events: Array, observables: int) -> Array:
    """The packed predictions. As in sinter, they may have one more byte, which marks discards."""
    guesses: Array = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    shots, width = len(events), (observables + 7) // 8
    shape, dtype = getattr(guesses, "shape", None), getattr(guesses, "dtype", None)
    if dtype != np.uint8 or shape not in ((shots, width), (shots, width + 1)):
        raise QembedError(f"the decoder gave {dtype} {shape} instead of uint8 {(shots, width)}")
    return guesses


def count_kinds(wrong: Array, kinds: FailureKinds) -> Counter[str]:
    """From shots by wrong observables: how many shots are of each kind, leaving out zeros."""
    counts: Counter[str] = Counter()
    if not len(wrong):
        return counts
    for name, parities in kinds.items():
        wrong_parities = [np.bitwise_xor.reduce(wrong[:, list(each)], axis=1) for each in parities]
        counts[name] = int(np.any(wrong_parities, axis=0).sum())
    return +counts
