"""The decoders by name, and the choice that `auto` makes."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import stim

from qembed_sim._decoders.base import Decoder, Predict
from qembed_sim._decoders.heralds import find_heralds
from qembed_sim._decoders.matching import (
    CheckedMatchingDecoder,
    CorrelatedMatchingDecoder,
    MatchingDecoder,
    is_graph,
)
from qembed_sim._decoders.matching.matchable import is_matchable
from qembed_sim._decoders.reference import BpLsdDecoder, BpOsdDecoder
from qembed_sim._decoders.relay import (
    ACCURATE,
    BEST,
    AccurateLayersDecoder,
    LayersDecoder,
    RelayDecoder,
)
from qembed_sim._decoders.relay.crowding import suits_layers
from qembed_sim._decoders.windows.stretches import with_short_loops
from qembed_sim._stim.size import require_unrollable
from qembed_sim._support.errors import QembedError, require_choice

# Errors, with loops unrolled. Decoded whole, each takes about 800 bytes while compiling.
MAX_WHOLE_ERRORS = 10_000_000
SWEEP_WINDOW = 24
# Up to here `relay` takes only some microseconds a shot, and it fails less often than matching.
MAX_SMALL_DETECTORS = 160


def sinter_decoders() -> dict[str, Decoder]:
    """This package's decoders by name, for sinter's `custom_decoders`.

    Returns:
        `auto`, `matching`, `correlated_matching`, `checked_matching`, `bposd`, `bplsd`, `relay`,
        `relay_accurate`, `relay_best`, `layers` and `layers_accurate`, each a `sinter.Decoder`.

    >>> import stim, qembed_sim as qe
    >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1")
    >>> decoder = qe.sinter_decoders()["auto"].compile_decoder_for_dem(dem=dem)
    >>> events, flips, _ = dem.compile_sampler().sample(100, bit_packed=True)
    >>> predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    >>> bool((predicted == flips).all())
    True
    """
    return {
        "auto": AutoDecoder(),
        "matching": MatchingDecoder(),
        "correlated_matching": CorrelatedMatchingDecoder(),
        "checked_matching": CheckedMatchingDecoder(),
        "bposd": BpOsdDecoder(),
        "bplsd": BpLsdDecoder(),
        "relay": RelayDecoder(),
        "relay_accurate": ACCURATE,
        "relay_best": BEST,
        "layers": LayersDecoder(),
        "layers_accurate": AccurateLayersDecoder(),
    }


def with_settings(name: str, decoder: Any, settings: Mapping[str, Any]) -> Any:
    """The decoder of that name with some of its settings changed."""
    if not settings:
        return decoder
    if not isinstance(decoder, Decoder) or not dataclasses.fields(decoder):
        raise QembedError(f"the decoder {name!r} takes no settings; remove {list(settings)}")
    for key in settings:
        require_choice(f"{name} setting", key, [each.name for each in dataclasses.fields(decoder)])
    return dataclasses.replace(decoder, **settings)


def choose_decoder(dem: stim.DetectorErrorModel, *, as_if_large: bool = False) -> str:
    """The name of the decoder that `auto` uses on this model, or on larger ones of its kind."""
    is_long = dem.num_errors > MAX_WHOLE_ERRORS
    heralded = find_heralds(with_short_loops(dem, passes=3) if is_long else dem)
    model = heralded.without_heralds() if heralded else dem
    is_small = model.num_detectors <= MAX_SMALL_DETECTORS and not is_graph(model)
    matches = not is_long and (as_if_large or not is_small) and is_matchable(model)
    if not (matches or heralded) and suits_layers(
        with_short_loops(dem, passes=3), dem.num_detectors, in_windows=is_long
    ):
        return "layers"
    return _choice(matches=matches, heralds=heralded is not None)


def sized_for(decoder: Decoder, dem: stim.DetectorErrorModel) -> Decoder:
    """The decoder that a sweep runs in place of this one: in windows, if the model is long.

    Raises `QembedError` at once if the model is too long for a decoder that has no windows.
    """
    if dem.num_errors <= MAX_WHOLE_ERRORS:
        return decoder
    errors = require_unrollable(dem).errors
    if isinstance(decoder, RelayDecoder) and decoder.min_confidence is None:
        return dataclasses.replace(decoder, window=decoder.window or SWEEP_WINDOW)
    if isinstance(decoder, AutoDecoder | LayersDecoder):
        return decoder
    raise QembedError(
        f"the model has {errors:,} errors, and a decoder without windows takes at most "
        f"{MAX_WHOLE_ERRORS:,}; use 'auto', or 'relay' with no min_confidence, or fewer rounds"
    )


def common_choice(names: Iterable[str]) -> str:
    """The one choice that suits models for which `auto` would make these. It is never `layers`."""
    chosen = set(names)
    return _choice(
        matches=all(name.endswith("matching") for name in chosen),
        heralds=any(name.startswith("heralded") for name in chosen),
    )


def _choice(*, matches: bool, heralds: bool) -> str:
    if heralds:
        return "heralded_matching" if matches else "heralded_relay"
    return "checked_matching" if matches else "relay"


# What `auto` runs under each name.
AUTO_CHOICES: dict[str, Decoder] = {
    "checked_matching": CheckedMatchingDecoder(),
    "relay": RelayDecoder(),
    "layers": LayersDecoder(),
    # On a model without heralds, these two answer as the first two.
    "heralded_matching": CheckedMatchingDecoder(heralds=True),
    "heralded_relay": RelayDecoder(heralds=True),
}


@dataclasses.dataclass(frozen=True)
class AutoDecoder(Decoder):
    _algorithm = "auto"
    _revision = 2  # of the choice

    def settings(self) -> dict[str, Any]:
        # The other choices are two of these with `heralds` set.
        names = "checked_matching", "relay", "layers"
        choices = {name: AUTO_CHOICES[name].settings() for name in names}
        return dict(sorted((super().settings() | choices).items()))

    def _takes_windows(self) -> bool:
        return True

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        return sized_for(AUTO_CHOICES[choose_decoder(dem)], dem)._compile(dem)
