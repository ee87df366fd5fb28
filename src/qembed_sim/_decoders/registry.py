"""The decoders by name, the error model that they take, and the choice that `auto` makes."""

from dataclasses import dataclass
from typing import Any

import stim

from qembed_sim._decoders.base import Decoder, Predict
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
    return "correlated_matching" if is_matchable(dem) else "relay"


# What `auto` runs under each name.
AUTO_CHOICES: dict[str, Decoder] = {
    "correlated_matching": CorrelatedMatchingDecoder(single_faults=True),
    "relay": RelayDecoder(),
}


@dataclass(frozen=True)
class AutoDecoder(Decoder):
    _algorithm = "auto"

    def settings(self) -> dict[str, Any]:
        choices = {name: decoder.settings() for name, decoder in AUTO_CHOICES.items()}
        return dict(sorted((super().settings() | choices).items()))

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        return AUTO_CHOICES[choose_decoder(dem)]._compile(dem)
