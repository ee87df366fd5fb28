"""The decoders of a sweep, and a record of the settings that decide their answers."""

import hashlib
import json
import pickle
from collections.abc import Mapping
from typing import Any

import sinter
import stim

from qembed_sim._decoders.base import Decoder
from qembed_sim._decoders.registry import (
    AUTO_CHOICES,
    MAX_SMALL_DETECTORS,
    AutoDecoder,
    choose_decoder,
    common_choice,
    sinter_decoders,
    sized_for,
    with_settings,
)
from qembed_sim._results.cells import FORMULA
from qembed_sim._results.task import Decoding
from qembed_sim._support.errors import QembedError, require_choice
from qembed_sim._sweep.plan.spec import DecoderEntry, Spec


def named_decoders(
    spec: Spec, own: Mapping[str, sinter.Decoder] | None
) -> dict[str, sinter.Decoder]:
    """The decoders that the sweep lists. If it lists none: the caller's own, or else auto."""
    own = {} if own is None else own
    if not isinstance(own, Mapping):
        raise QembedError(f"decoders must be a dict from names to sinter decoders, not {own!r}")
    known = {**sinter_decoders(), **own}
    entries = spec.decoders or [DecoderEntry(decoder=str(name)) for name in own or ["auto"]]
    if unused := own.keys() - {entry.decoder for entry in entries}:
        raise QembedError(
            f"the decoder {unused.pop()!r} would go unused; add it to the sweep's decoders"
        )
    chosen: dict[str, sinter.Decoder] = {}
    for entry in entries:
        require_choice("decoder", entry.decoder, known)
        name = entry.name or entry.decoder
        if name in chosen:
            raise QembedError(f'two decoders are named {name!r}; give one a name = "..."')
        if not name.isprintable() or name != name.strip():
            raise QembedError(f"the decoder name {name!r} cannot go in a CSV file; use plain text")
        if FORMULA.search(name):
            raise QembedError(
                f"a spreadsheet would run the decoder name {name!r} in stats.csv as a formula; "
                "begin it with a letter"
            )
        chosen[name] = _adjusted(known[entry.decoder], entry)
    return chosen


def resolve(
    name: str, decoder: sinter.Decoder, family: list[list[stim.DetectorErrorModel]]
) -> tuple[sinter.Decoder, Decoding]:
    """The decoder that will run on a family, given the models of each series, and its record."""
    if not isinstance(decoder, AutoDecoder):
        return decoder, Decoding(name, _settings(decoder))
    # One choice for the family: curves from two decoders would cross at no decoder's threshold,
    # and of two designs the one with the better decoder would win.
    most = max(model.num_detectors for models in family for model in models)
    is_large = most > MAX_SMALL_DETECTORS
    choice = common_choice(_best_choice(models, as_if_large=is_large) for models in family)
    # Far below threshold `layers` is the worse, so every p of the largest code must call for it.
    largest = [model for models in family for model in models if model.num_detectors == most]
    if choice == "relay" and all(choose_decoder(model) == "layers" for model in largest):
        choice = "layers"
    return AUTO_CHOICES[choice], Decoding(name, _settings(AUTO_CHOICES[choice]), choice)


def entry_for(settings: Any) -> str | None:
    """What a sweep file lists to get a decoder with these settings, if there still is one."""
    name = settings.get("algorithm") if isinstance(settings, dict) else None
    preset = sinter_decoders().get(str(name))
    if preset is None:
        return None
    usual = _settings(preset)
    changed = {key: value for key, value in settings.items() if value != usual.get(key)}
    if changed.keys() & {"revision", "relay", "layers"}:  # its own, or that of a decoder within it
        return None
    words = [f"{key} = {json.dumps(value)}" for key, value in ({"decoder": name} | changed).items()]
    return f"{{ {', '.join(words)} }}"


def fitted(decoder: Decoder, model: stim.DetectorErrorModel) -> Decoder:
    """The decoder, in windows if the model is long. It raises if it cannot take the model."""
    decoder = sized_for(decoder, model)
    decoder.check(model)
    return decoder


def _best_choice(models: list[stim.DetectorErrorModel], *, as_if_large: bool) -> str:
    """The choice for the largest model, unless it cannot take all the others."""
    choice = choose_decoder(
        max(models, key=lambda model: model.num_errors), as_if_large=as_if_large
    )
    try:
        for model in models:
            fitted(AUTO_CHOICES[choice], model)
    except QembedError:
        return common_choice([choice, "relay"])
    return choice


def _adjusted(decoder: sinter.Decoder, entry: DecoderEntry) -> sinter.Decoder:
    compiler = getattr(type(decoder), "compile_decoder_for_dem", None)
    if compiler in (None, sinter.Decoder.compile_decoder_for_dem):
        raise QembedError(
            f"the decoder {entry.decoder!r} is {decoder!r}, which has no compile_decoder_for_dem; "
            "pass an instance of a sinter.Decoder that implements it"
        )
    return with_settings(entry.decoder, decoder, entry.model_extra or {})


def _settings(decoder: sinter.Decoder) -> Any:
    """What decides the answers, since sinter tells decoders apart by name alone."""
    kind = type(decoder).__qualname__
    try:
        pickled = pickle.dumps(decoder, protocol=4)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise QembedError(
            f"the decoder {kind} cannot be sent to workers ({error}); define its class at the top "
            "level of a module, and build what cannot be pickled in compile_decoder_for_dem"
        ) from None
    if not callable(getattr(decoder, "settings", None)):
        return {"class": kind, "state": hashlib.sha256(pickled).hexdigest()[:16]}
    try:
        settings = json.loads(json.dumps(decoder.settings(), default=lambda value: value.tolist()))
    except (TypeError, AttributeError):
        raise QembedError(f"{kind}.settings() must give plain JSON values") from None
    return settings if isinstance(decoder, Decoder) else {"class": kind, "settings": settings}
