"""What every decoder shares: settings, a check of the model, and the corner cases."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

import numpy as np
import sinter
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._errors import QembedError, require_integer
from qembed_sim._faults.reader import flipped_by, read_errors, write_model, written_errors

# Bit-packed detection events to bit-packed observable flips, one row per shot.
Predict = Callable[[Array], Array]
CHUNK_BYTES = 1 << 25
# Marks a field that is part of a decoder's identity, in its settings and its pickle, only when it
# is set. Every field added to a released decoder needs it, or old sweep folders would start again.
OPTIONAL = {"optional": True}


@dataclasses.dataclass(frozen=True)
class Decoder(sinter.Decoder):  # type: ignore[misc]
    """A sinter decoder whose fields are its settings."""

    _algorithm: ClassVar[str]
    # Raise this with any change that can alter an answer, so that sweeps do not mix old and new.
    _revision: ClassVar[int] = 1

    def _require_integers(self, **minimums: int) -> None:
        """Check these fields, and make plain ints of them: JSON takes no NumPy integers."""
        for name, minimum in minimums.items():
            value = require_integer(name, getattr(self, name), minimum=minimum)
            object.__setattr__(self, name, value)

    def _require_booleans(self, *names: str) -> None:
        for name in names:
            if not isinstance(value := getattr(self, name), bool):
                raise QembedError(f"{name} must be true or false, not {value!r}")

    def __getstate__(self) -> dict[str, Any] | None:
        unset = [
            field.name
            for field in dataclasses.fields(self)
            if field.metadata == OPTIONAL and getattr(self, field.name) == field.default
        ]
        return {name: value for name, value in vars(self).items() if name not in unset} or None

    def settings(self) -> dict[str, Any]:
        """Everything that decides the answers, as plain JSON values with sorted keys."""
        state = self.__getstate__() or {}
        fields = {name: value for name, value in dataclasses.asdict(self).items() if name in state}
        fields.update(algorithm=self._algorithm, revision=self._revision)
        return dict(sorted(fields.items()))

    def check(self, dem: stim.DetectorErrorModel) -> None:
        """Raise `QembedError`, naming a decoder that works, if this one cannot take the model."""

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "CompiledDecoder":
        """This decoder, set up for one error model."""
        self.check(dem)
        rare, usual_events, usual_flips = separate_likely_errors(dem)
        has_work = rare.num_errors and rare.num_detectors and rare.num_observables
        return CompiledDecoder(self._compile(rare) if has_work else None, usual_events, usual_flips)

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        """The model has errors, detectors and observables, and no probability above a half."""
        raise NotImplementedError


@dataclasses.dataclass(frozen=True, eq=False)
class CompiledDecoder(sinter.CompiledDecoder):  # type: ignore[misc]
    predict: Predict | None
    usual_events: Array
    usual_flips: Array

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        events = np.asarray(bit_packed_detection_event_data)
        if events.dtype != np.uint8 or events.shape[1:] != self.usual_events.shape:
            raise QembedError(
                f"detection events must be uint8 of shape (shots, {self.usual_events.size}), not "
                f"{events.dtype} of shape {events.shape}; sample this model with bit_packed=True"
            )
        flips = np.tile(self.usual_flips, (len(events), 1))
        if self.predict is not None and len(events):
            flips ^= self.predict(np.ascontiguousarray(events ^ self.usual_events))
        return flips


def separate_likely_errors(
    dem: stim.DetectorErrorModel,
) -> tuple[stim.DetectorErrorModel, Array, Array]:
    """Rewrite each error of probability p > 1/2 as one that always happens and one of 1 - p.

    Gives the new model, and the packed detectors and observables that the certain errors flip.
    """
    usual = {"D": np.zeros(dem.num_detectors, bool), "L": np.zeros(dem.num_observables, bool)}
    if any(p > 0.5 for p, _ in written_errors(dem)):
        errors = list(read_errors(dem))
        for name in flipped_by(" ".join(targets for p, targets in errors if p > 0.5)):
            usual[name[0]][int(name[1:])] = True
        rare = ((min(p, 1 - p), targets) for p, targets in errors)
        dem = write_model(rare, dem.num_detectors, dem.num_observables)
    return dem, pack(usual["D"]), pack(usual["L"])


def in_chunks(shots: Array, bytes_per_shot: int) -> list[Array]:
    """The shots in slices whose working memory is bounded."""
    size = max(1, CHUNK_BYTES // max(1, bytes_per_shot))
    return [shots[start : start + size] for start in range(0, len(shots), size)]


def pack(bits: Array) -> Array:
    return np.packbits(bits, axis=-1, bitorder="little")


def unpack(packed: Array, count: int) -> Array:
    return np.unpackbits(packed, axis=-1, count=count, bitorder="little")


def refuse_foreign_syndrome() -> NoReturn:
    raise QembedError(
        "a shot has detection events that no set of the model's errors explains; "
        "decode shots with the error model of the circuit that they were sampled from"
    )
