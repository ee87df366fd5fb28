"""What every decoder shares: settings, a check of the model, and the corner cases."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

import numpy as np
import sinter
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.errors_text import flipped_by, read_errors, write_model, written_errors
from qembed_sim._stim.size import require_unrollable
from qembed_sim._support.errors import QembedError, require_integer

# Bit-packed detection events to bit-packed observable flips, one row per shot.
Predict = Callable[[Array], Array]
CHUNK_BYTES = 1 << 25
MAX_UNWINDOWED = 50_000_000  # errors or detectors, with loops unrolled; they take tens of GB


@dataclasses.dataclass(frozen=True)
class Decoder(sinter.Decoder):  # type: ignore[misc]
    """A sinter decoder whose fields are its settings."""

    _algorithm: ClassVar[str]
    # Raise this with any change that can alter an answer, so that sweeps do not mix old and new.
    _revision: ClassVar[int] = 1
    _least_batch: ClassVar[int] = 1  # fewer shots would take about as long

    def _require_integers(self, **minimums: int) -> None:
        """Check these fields, and make plain ints of them: JSON takes no NumPy integers."""
        for name, minimum in minimums.items():
            value = require_integer(name, getattr(self, name), minimum=minimum)
            object.__setattr__(self, name, value)

    def _require_booleans(self, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            if not isinstance(value, bool):
                raise QembedError(f"{name} must be true or false, not {value!r}")

    def settings(self) -> dict[str, Any]:
        """Everything that decides the answers, as plain JSON values with sorted keys."""
        fields = dataclasses.asdict(self)
        fields.update(algorithm=self._algorithm, revision=self._revision)
        return dict(sorted(fields.items()))

    def check(self, dem: stim.DetectorErrorModel) -> None:
        """Raise `QembedError`, naming a decoder that works, if this one cannot take the model."""

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "CompiledDecoder":
        """This decoder, set up for one error model."""
        self._require_small(dem)
        self.check(dem)
        rare, usual_events, usual_flips = separate_likely_errors(dem)
        has_work = rare.num_errors and rare.num_detectors and rare.num_observables
        predict = self._compile(rare) if has_work else _Blind(rare)
        return CompiledDecoder(predict, usual_events, usual_flips)

    def _takes_windows(self) -> bool:
        """Whether a long model is decoded without unrolling it."""
        return False

    def _require_small(self, dem: stim.DetectorErrorModel) -> None:
        errors = require_unrollable(dem).errors
        count = max(errors, dem.num_detectors)
        if count > MAX_UNWINDOWED and not self._takes_windows():
            name = "errors" if count == errors else "detectors"
            raise QembedError(
                f"the model has {count:,} {name}, and a decoder without windows takes at most "
                f"{MAX_UNWINDOWED:,}; use 'auto', or 'relay' with a window, or fewer rounds"
            )

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        """The model has errors, detectors and observables, and no probability above a half."""
        raise NotImplementedError


@dataclasses.dataclass(frozen=True, eq=False)
class CompiledDecoder(sinter.CompiledDecoder):  # type: ignore[misc]
    predict: Predict  # it may have a method `confidence(events, flips)`
    usual_events: Array
    usual_flips: Array
    min_confidence: float | None = None

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        """Decode a batch of shots.

        Returns:
            The packed predictions, and with `min_confidence` a last byte that is 1 for a discard.

        Raises:
            QembedError: If the events are not uint8 of this model's width, or the decoder finds
                that no set of the model's errors explains a shot.
        """
        if self.min_confidence is None:
            return self._flips(self._events(bit_packed_detection_event_data)) ^ self.usual_flips
        flips, gaps = self.decode_with_confidence(bit_packed_detection_event_data)
        return np.column_stack([flips, gaps < self.min_confidence])

    def decode_with_confidence(self, bit_packed_detection_event_data: Array) -> tuple[Array, Array]:
        """Decode, and say how sure each prediction is.

        Args:
            bit_packed_detection_event_data: As for `decode_shots_bit_packed`.

        Returns:
            The packed predictions, with no byte for discards, and for each shot the gap in natural
            log likelihood to the best other prediction found. It is 0 if that one is likelier, and
            infinite if there is none.

        Raises:
            QembedError: If this is not a relay decoder, or it has a `window`.

        >>> import numpy as np, stim, qembed_sim as qe
        >>> dem = stim.DetectorErrorModel("error(0.2) D0 L0\\nerror(0.1) D0")
        >>> decoder = qe.RelayDecoder().compile_decoder_for_dem(dem=dem)
        >>> flips, gaps = decoder.decode_with_confidence(np.array([[0], [1]], np.uint8))
        >>> flips.tolist(), np.exp(gaps).round(2).tolist()
        ([[0], [1]], [36.0, 2.25])
        """
        confidence = getattr(self.predict, "confidence", None)
        if confidence is None:
            raise QembedError(
                "this decoder gives no confidence; use 'relay', 'relay_accurate' or 'relay_best', "
                "with no window"
            )
        events = self._events(bit_packed_detection_event_data)
        flips = self._flips(events)
        gaps = confidence(events, flips) if len(events) else np.empty(0)
        return flips ^ self.usual_flips, gaps

    def _events(self, given: Array) -> Array:
        events = np.asarray(given)
        if events.dtype != np.uint8 or events.shape[1:] != self.usual_events.shape:
            raise QembedError(
                f"detection events must be uint8 of shape (shots, {self.usual_events.size}), not "
                f"{events.dtype} of shape {events.shape}; sample this model with bit_packed=True"
            )
        return np.ascontiguousarray(events ^ self.usual_events)

    def _flips(self, events: Array) -> Array:
        if len(events) == 0:
            return np.zeros((0, self.usual_flips.size), np.uint8)
        return self.predict(events)


class _Blind:
    """The predictions for a model in which no detector tells of an observable."""

    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        self.dem = dem

    def __call__(self, events: Array) -> Array:
        return np.zeros((len(events), (self.dem.num_observables + 7) // 8), np.uint8)

    def confidence(self, events: Array, flips: Array) -> Array:
        faults = FaultModel.from_dem(self.dem)
        chances = faults.probabilities[faults.observables.indices]
        return np.full(len(events), np.log((1 - chances) / chances).min(initial=np.inf))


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
    return dem, pack_bits(usual["D"]), pack_bits(usual["L"])


def in_chunks(shots: Array, bytes_per_shot: int) -> list[Array]:
    """The shots in slices whose working memory is bounded."""
    size = max(1, CHUNK_BYTES // max(1, bytes_per_shot))
    return [shots[start : start + size] for start in range(0, len(shots), size)]


def pack_bits(bits: Array) -> Array:
    return np.packbits(bits, axis=-1, bitorder="little")


def unpack_bits(packed: Array, count: int) -> Array:
    return np.unpackbits(packed, axis=-1, count=count, bitorder="little")


def refuse_foreign_syndrome() -> NoReturn:
    raise QembedError(
        "a shot has detection events that no set of the model's errors explains; "
        "decode shots with the error model of the circuit that they were sampled from"
    )
