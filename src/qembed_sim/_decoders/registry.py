"""The decoders by name, the error model that they take, and the choice that `auto` makes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import stim

from qembed_sim._decoders.base import Decoder, Predict
from qembed_sim._decoders.heralds import find_heralds
from qembed_sim._decoders.matching import CorrelatedMatchingDecoder, MatchingDecoder
from qembed_sim._decoders.matching.matchable import is_matchable
from qembed_sim._decoders.reference import BpLsdDecoder, BpOsdDecoder
from qembed_sim._decoders.relay import ACCURATE, RelayDecoder
from qembed_sim._errors import QembedError


def sinter_decoders() -> dict[str, Decoder]:
    """This package's decoders by name, for sinter's `custom_decoders`.

    >>> import stim, qembed_sim as qe
    >>> list(qe.sinter_decoders())
    ['auto', 'matching', 'correlated_matching', 'bposd', 'bplsd', 'relay', 'relay_accurate']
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
        "bposd": BpOsdDecoder(),
        "bplsd": BpLsdDecoder(),
        "relay": RelayDecoder(),
        "relay_accurate": ACCURATE,
    }


def error_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The circuit's errors: all decomposed into edges if Stim can do that, and otherwise none.

    Stim's only approximation is to treat the cases of a Pauli channel as independent errors.
    """
    attempts: list[dict[str, bool]] = [{"decompose_errors": True}, {}, {"flatten_loops": True}]
    for options in attempts:
        try:
            return circuit.detector_error_model(approximate_disjoint_errors=True, **options)
        except ValueError as error:
            reason = str(error)
    raise QembedError(f"Stim finds no error model for the circuit: {reason}")


def choose_decoder(dem: stim.DetectorErrorModel) -> str:
    """The name of the decoder that `auto` uses on this model."""
    if heralded := find_heralds(dem):
        return "heralded_matching" if is_matchable(heralded.without_heralds()) else "heralded_relay"
    return "correlated_matching" if is_matchable(dem) else "relay"


def common_choice(names: Iterable[str]) -> str:
    """The one choice that suits models for which `auto` would make these."""
    chosen = set(names)
    matches = all(name.endswith("matching") for name in chosen)
    if any(name.startswith("heralded") for name in chosen):
        return "heralded_matching" if matches else "heralded_relay"
    return "correlated_matching" if matches else "relay"


# What `auto` runs under each name.
AUTO_CHOICES: dict[str, Decoder] = {
    "correlated_matching": CorrelatedMatchingDecoder(single_faults=True),
    "relay": RelayDecoder(),
    # On a model without heralds, these two answer as the two above.
    "heralded_matching": CorrelatedMatchingDecoder(single_faults=True, heralds=True),
    "heralded_relay": RelayDecoder(heralds=True),
}


@dataclass(frozen=True)
class AutoDecoder(Decoder):
    _algorithm = "auto"

    def settings(self) -> dict[str, Any]:
        # The other choices are these two with `heralds` set.
        choices = {name: AUTO_CHOICES[name].settings() for name in ("correlated_matching", "relay")}
        return dict(sorted((super().settings() | choices).items()))

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        return AUTO_CHOICES[choose_decoder(dem)]._compile(dem)
