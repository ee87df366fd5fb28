"""Running a decoder for several samplers at once.

A sampler is a generator that yields shots and is sent their verdicts. The shots of all samplers go
to the decoder as one batch, since a batched decoder is slow on a few hard shots.
"""

import tempfile
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import sinter
import stim

from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._sampling.direct import decode
from qembed_sim._sampling.rare.draws import Draws, PackedShots

_CACHE_BYTES = 1 << 26
_BATCH_DRAWS = 1 << 21


class Verdicts(NamedTuple):
    failed: Array  # never a discarded shot
    discarded: Array


Result = TypeVar("Result")
Sampler: TypeAlias = Generator[PackedShots, Verdicts, Result]


def failing(draws: Draws, sets: Array) -> Sampler[Array]:
    """Which of the sets the decoder fails on."""
    failed = [np.zeros(0, bool)]
    size = batch_size(draws, sets.shape[1])
    for start in range(0, len(sets), size):
        failed.append((yield draws.shots(sets[start : start + size])).failed)
    return np.concatenate(failed)


def batch_size(draws: Draws, weight: float) -> int:
    """How many shots of this weight fit in some tens of megabytes."""
    bits = draws.model.checks.shape[0] + draws.model.observables.shape[0]
    return max(1, int(_BATCH_DRAWS // (1 + weight + bits / 64)))


def in_batches(shots: int, size: int) -> list[int]:
    return [min(size, shots - start) for start in range(0, shots, size)]


class Decoding:
    """One use of a compiled decoder, with a memory of its answers and spot checks of them."""

    def __init__(self, decoder: sinter.CompiledDecoder, parities: Matrix, checks: int) -> None:
        """`checks` failing shots of each batch, and as many others, are decoded a second time."""
        self._decoder, self._parities, self._checks = decoder, parities, checks
        self._answers: dict[bytes, bytes] = {}
        self._to_check: dict[bytes, bytes] = {}
        self.is_erratic = False  # it has answered one syndrome in two ways
        self.can_discard = False

    def run(
        self, samplers: Sequence[Sampler[Result]], on_batch: Callable[[], None] = lambda: None
    ) -> list[tuple[Result, int]]:
        """What each sampler returns, and the number of shots that it asked about."""
        results: dict[int, Result] = {}
        asked = [0] * len(samplers)
        replies: dict[int, Any] = dict.fromkeys(range(len(samplers)))
        while replies:
            requests = {}
            for index, reply in replies.items():
                try:
                    requests[index] = samplers[index].send(reply)
                    asked[index] += len(requests[index].events)
                except StopIteration as stop:
                    results[index] = stop.value
            replies = dict(zip(requests, self._judge(list(requests.values())), strict=True))
            on_batch()
        self._learn([])
        return [(results[index], count) for index, count in enumerate(asked)]

    def _judge(self, requests: list[PackedShots]) -> list[Verdicts]:
        if not requests:
            return []
        events, flips = (np.concatenate(part) for part in zip(*requests, strict=True))
        self._width = events.shape[1]
        keys = _rows(events)
        if len(self._answers) * (100 + self._width) > _CACHE_BYTES:
            self._answers.clear()
        self._learn([key for key in dict.fromkeys(keys) if key not in self._answers])
        joined = b"".join(map(self._answers.__getitem__, keys))
        guesses = np.frombuffer(joined, np.uint8).reshape(len(keys), flips.shape[1] + 1)

        discarded, mistakes = guesses[:, -1] != 0, guesses[:, :-1] ^ flips
        failed = mistakes.any(axis=1) & ~discarded
        count = self._parities.shape[1]
        wrong = np.unpackbits(mistakes[failed], axis=1, count=count, bitorder="little")
        failed[failed] = (self._parities @ wrong.T % 2).any(axis=0)
        for group in (failed, ~failed):
            for row in np.flatnonzero(group)[: self._checks].tolist():
                self._to_check[keys[row]] = self._answers[keys[row]]
        ends = np.cumsum([len(request.events) for request in requests])[:-1]
        return list(map(Verdicts, np.split(failed, ends), np.split(discarded, ends)))

    def _learn(self, keys: list[bytes]) -> None:
        """Decode these syndromes, and with them those that wait for a second answer."""
        batch = [*keys, *self._to_check]
        if not batch:
            return
        events = np.frombuffer(bytearray().join(batch), np.uint8).reshape(len(batch), self._width)
        observables = self._parities.shape[1]
        guesses, width = decode(self._decoder, events, observables), (observables + 7) // 8
        self.can_discard |= guesses.shape[1] > width
        is_discarded = guesses[:, width:].any(axis=1, keepdims=True)
        predictions = np.where(is_discarded, 0, guesses[:, :width])
        answers = _rows(np.hstack([predictions, is_discarded]))
        self.is_erratic |= answers[len(keys) :] != list(self._to_check.values())
        self._answers.update(zip(keys, answers, strict=False))
        self._to_check = {}


def compile_decoder(
    decoder: sinter.Decoder, dem: stim.DetectorErrorModel
) -> sinter.CompiledDecoder:
    try:
        return decoder.compile_decoder_for_dem(dem=dem)
    except NotImplementedError:
        return _ThroughFiles(decoder, dem)


@dataclass(frozen=True)
class _ThroughFiles:
    """A decoder that has only sinter's other method, `decode_via_files`."""

    decoder: sinter.Decoder
    dem: stim.DetectorErrorModel

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        events = bit_packed_detection_event_data
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            self.dem.to_file(folder / "model.dem")
            events.tofile(folder / "events.b8")
            (folder / "scratch").mkdir()
            self.decoder.decode_via_files(
                num_shots=len(events),
                num_dets=self.dem.num_detectors,
                num_obs=self.dem.num_observables,
                dem_path=folder / "model.dem",
                dets_b8_in_path=folder / "events.b8",
                obs_predictions_b8_out_path=folder / "flips.b8",
                tmp_dir=folder / "scratch",
            )
            return np.fromfile(folder / "flips.b8", np.uint8).reshape(len(events), -1)


def _rows(packed: Array) -> list[bytes]:
    if not packed.shape[1]:
        return [b""] * len(packed)
    rows: list[bytes] = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel().tolist()
    return rows
