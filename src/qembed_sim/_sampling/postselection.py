"""Discarding the shots in which chosen detectors fire, as sinter does."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sinter
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._sampling.direct import decode, least_batch
from qembed_sim._support.errors import QembedError, require_choice, require_integer

_RULES = ("all", "4th_coord")


@dataclass(frozen=True)
class PostSelecting(sinter.Decoder):  # type: ignore[misc]
    """A decoder that is set up for the whole model, and sees only the shots that are kept."""

    decoder: sinter.Decoder
    detectors: tuple[int, ...]

    @property
    def _least_batch(self) -> int:
        return least_batch(self.decoder)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "Discarding":
        mask = packed_mask(self.detectors, dem.num_detectors)
        return Discarding(self.decoder.compile_decoder_for_dem(dem=dem), mask, dem.num_observables)


@dataclass(frozen=True, eq=False)
class Discarding(sinter.CompiledDecoder):  # type: ignore[misc]
    decoder: sinter.CompiledDecoder
    mask: Array
    observables: int

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        events = bit_packed_detection_event_data
        answers = np.zeros((len(events), (self.observables + 7) // 8 + 1), np.uint8)
        is_lit = (events & self.mask).any(axis=1)
        answers[:, -1] = is_lit
        if not is_lit.all():
            own = decode(self.decoder, events[~is_lit], self.observables)
            answers[~is_lit, : own.shape[1]] = own
        return answers


def packed_mask(detectors: Sequence[int], count: int) -> Array:
    return np.packbits(np.bincount(detectors, minlength=count) > 0, bitorder="little")


def with_postselection(
    decoder: sinter.Decoder, subject: stim.Circuit | stim.DetectorErrorModel, given: Any
) -> sinter.Decoder:
    return decoder if given is None else PostSelecting(decoder, _detectors(subject, given))


def _detectors(subject: stim.Circuit | stim.DetectorErrorModel, given: Any) -> tuple[int, ...]:
    count = subject.num_detectors
    if isinstance(given, str):
        require_choice("postselect", given, _RULES)
        chosen = list(range(count))
        if given == "4th_coord":
            places = subject.get_detector_coordinates()
            chosen = [index for index in chosen if any(places[index][3:4])]
    elif isinstance(given, Iterable) and not isinstance(given, bytes):
        chosen = [require_integer("a detector", index, minimum=0) for index in given]
    else:
        raise QembedError(
            f'postselect must list detectors, such as [0, 2], or be "all" or "4th_coord", not '
            f"{given!r}"
        )
    if not chosen:
        raise QembedError(
            f"postselect={given!r} selects none of the {count} detectors; leave it out"
        )
    if max(chosen) >= count:
        raise QembedError(
            f"there is no detector {max(chosen)}: the circuit has {count}, counted from 0"
        )
    return tuple(sorted(set(chosen)))
