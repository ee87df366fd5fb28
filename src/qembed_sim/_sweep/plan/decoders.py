"""The decoders of a sweep, and a record of the settings that decide their answers."""

import dataclasses
import hashlib
import json
import pickle
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import sinter
import stim

from qembed_sim._decoders.base import Decoder
from qembed_sim._decoders.registry import (
    AUTO_CHOICES,
    AutoDecoder,
    choose_decoder,
    common_choice,
    sinter_decoders,
    sized_for,
    with_settings,
)
from qembed_sim._results.metadata import AUTO_WINDOW
from qembed_sim._support.errors import QembedError, require_choice, warn
from qembed_sim._sweep.plan.spec import DecoderEntry, Spec

Record: TypeAlias = dict[str, list[str]]  # for each curve, what auto chose for its tasks


@dataclasses.dataclass(frozen=True)
class Series:
    """Curves that are fitted together."""

    name: str  # of its first curve
    curves: list[dict[str, Any]]  # the metadata of each
    models: list[stim.DetectorErrorModel]


def named_decoders(
    spec: Spec, own: Mapping[str, sinter.Decoder] | None
) -> dict[str, sinter.Decoder]:
    """The decoders that the sweep lists. If it lists none: the caller's own, or else auto."""
    own = {} if own is None else own
    if not isinstance(own, Mapping):
        raise QembedError(f"decoders must be a dict from names to sinter decoders, not {own!r}")
    known = {**sinter_decoders(), **own}
    entries = spec.decoders or [DecoderEntry(decoder=str(name)) for name in own or ["auto"]]
    for name in own.keys() - {entry.decoder for entry in entries}:
        raise QembedError(f"the decoder {name!r} would go unused; add it to the sweep's decoders")
    chosen: dict[str, sinter.Decoder] = {}
    for entry in entries:
        require_choice("decoder", entry.decoder, known)
        name = entry.name or entry.decoder
        if name in chosen:
            raise QembedError(f'two decoders are named {name!r}; give one a name = "..."')
        if not name.isprintable() or name != name.strip():
            raise QembedError(f"the decoder name {name!r} cannot go in a CSV file; use plain text")
        chosen[name] = _adjusted(known[entry.decoder], entry)
    return chosen


def choices_on_record(tasks: Iterable[tuple[str, Any]]) -> Record:
    """What `auto` chose for the tasks of an output folder, each a decoder's name and metadata."""
    record: Record = {}
    for name, metadata in tasks:
        if isinstance(metadata, dict) and str(metadata.get("chosen_decoder")) in AUTO_CHOICES:
            record.setdefault(_curve(name, metadata), []).append(metadata["chosen_decoder"])
    return record


def resolve(
    name: str, decoder: sinter.Decoder, compared: Sequence[Series], record: Record
) -> list[tuple[sinter.Decoder, dict[str, Any]]]:
    """For each series of a family: the decoder that will run, and its entries in the metadata."""
    if not isinstance(decoder, AutoDecoder):
        return [(decoder, {"decoder_settings": _settings(decoder)})] * len(compared)
    # One choice for the family: curves from two decoders would cross at no decoder's threshold,
    # and of two designs the one with the better decoder would win.
    own = [_best_choice(series) for series in compared]
    common = common_choice(own)
    standing = [_standing_choice(name, series, record, common) for series in compared]
    choices = []
    for kept, best in zip(standing, own, strict=True):
        # A new series joins the recorded choice, unless that would decode it badly.
        joint = common_choice([best, *filter(None, standing)])
        choices.append(kept or (joint if joint in standing else common))
    return [
        (AUTO_CHOICES[x], {"chosen_decoder": x, "decoder_settings": _settings(AUTO_CHOICES[x])})
        for x in choices
    ]


def fitted(decoder: Decoder, model: stim.DetectorErrorModel) -> Decoder:
    """The decoder, in windows if the model is long. It raises if it cannot take the model."""
    decoder = sized_for(decoder, model)
    decoder.check(model)
    return decoder


def _best_choice(series: Series) -> str:
    choice = choose_decoder(max(series.models, key=lambda model: model.num_errors))
    return choice if _can_decode(choice, series) else common_choice([choice, "relay"])


def _standing_choice(name: str, series: Series, record: Record, today: str) -> str | None:
    """The choice under which the folder holds most of the series' tasks, if it can go on."""
    past = Counter(x for curve in series.curves for x in record.get(_curve(name, curve), []))
    if not past:
        return None
    choice = max(past, key=lambda each: (past[each], each == today))
    if choice == today:
        return choice
    stands = _can_decode(choice, series)
    outcome = (
        f"that choice stands, though it would choose {today} for this sweep in a new folder"
        if stands
        else "that cannot decode all of their circuits now, so they start again"
    )
    warn(f"{name} chose {choice} for the counts of {series.name} and its family; {outcome}")
    return choice if stands else None


def _can_decode(choice: str, series: Series) -> bool:
    try:
        for model in series.models:
            fitted(AUTO_CHOICES[choice], model)
    except QembedError:
        return False
    return True


def _curve(name: str, metadata: Mapping[str, Any]) -> str:
    """What a task shares with those of the same circuit and decoder name at any other p."""
    left_out = ("p", "chosen_decoder", "decoder_settings", AUTO_WINDOW)
    kept = {key: value for key, value in metadata.items() if key not in left_out}
    return json.dumps([name, kept], sort_keys=True)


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
