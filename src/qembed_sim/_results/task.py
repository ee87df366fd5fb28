"""The record of a task, and its flat form as sinter's `json_metadata`.

A record holds every key that applies to its task, so it means the same whatever the defaults are.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qembed_sim._results import version_1
from qembed_sim._results.values import as_key, flattened, is_count

VERSION = 2
# A sweep writes these into the metadata of a finished circuit, so its name may not have them.
RESERVED_KEYS = (
    *("qembed", "decoder_settings", "chosen_decoder"),
    *("auto_window", "postselect", "source_hash"),
)


@dataclass(frozen=True)
class Decoding:
    """The decoder of a task. Of anyone else's task, only the name is known."""

    name: str
    settings: Any = None  # all that decides its answers
    chosen: str | None = None  # what `auto` ran
    window: int | None = None  # that a sweep gave a model too long to decode whole
    postselect: Any = None  # the detectors on which a shot is discarded

    @property
    def label(self) -> str:
        return self.name if self.chosen is None else f"{self.name} ({self.chosen})"

    @property
    def key(self) -> str:
        """Equal for decoders that give the same answers. A user's own goes by its name too."""
        is_built_in = isinstance(self.settings, dict) and "algorithm" in self.settings
        return as_key(
            [None if is_built_in else self.name, self.settings, self.window, self.postselect]
        )

    @property
    def discards(self) -> bool:
        """Whether it is set to discard shots. An estimate has no counts that would show it."""
        is_choosy = isinstance(self.settings, dict) and self.settings.get("min_confidence")
        return bool(is_choosy or self.postselect)


@dataclass(frozen=True)
class Built:
    """What a sweep found when it built a circuit. It differs between the codes of one fit."""

    code: str
    circuit: str  # a fingerprint that is the same at every p
    observables: int
    outcomes: int  # operators that a measurement measures
    n: int | None = None
    k: int | None = None
    d: int | None = None
    d_proved: bool | None = None
    d_source: str | None = None
    rounds: int | None = None
    total_rounds: int | None = None  # all noisy rounds, of a measurement or a program
    n_embedded: int | None = None


@dataclass(frozen=True)
class Task:
    """One circuit under one decoder.

    Attributes:
        settings: For a circuit that a sweep built, its family and the keys of its recipe. For a
            finished circuit or anyone's statistics, all keys whose meaning is not known.
        source_hash: The version of a finished circuit to which a sweep added the noise.
    """

    decoder: Decoding
    settings: dict[str, Any]
    built: Built | None = None
    p: Any = None
    source_hash: str | None = None

    @cached_property
    def shared(self) -> dict[str, Any]:
        """What the curves of one fit have in common. A window is only for the larger of them."""
        decoder = self.decoder
        return self.settings | _given(
            decoder_settings=decoder.settings,
            chosen_decoder=decoder.chosen,
            postselect=decoder.postselect,
        )

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """The record as `json_metadata`, which is all of it but the decoder's name."""
        found = _given(p=self.p, source_hash=self.source_hash, auto_window=self.decoder.window)
        if self.built:
            found |= _given(qembed=VERSION, **vars(self.built))
        return self.shared | found

    @cached_property
    def fields(self) -> dict[str, Any]:
        """Everything by which the task can be selected or plotted."""
        return {"decoder": self.decoder.name} | flattened(self.metadata)

    @cached_property
    def key(self) -> str:
        """Equal for equal records."""
        return as_key([self.decoder.name, self.metadata])

    @cached_property
    def curve(self) -> str:
        """Equal for tasks that differ only in p, or in facts such as whether d is proved."""
        circuit = [self.built.code, self.built.circuit] if self.built else self.source_hash
        return as_key([self.decoder.name, self.shared, circuit])

    @property
    def is_unreadable(self) -> bool:
        """Whether its metadata claims to be a sweep's, and is none that this release knows."""
        return "qembed" in self.settings


def read_task(decoder: str, metadata: Any) -> Task:
    """The record behind a row's decoder and metadata, of any version and from anyone."""
    keys = dict(metadata) if isinstance(metadata, dict) else {"metadata": metadata}
    decoding = Decoding(
        decoder,
        version_1.whole_decoder_settings(keys.pop("decoder_settings", None)),
        keys.pop("chosen_decoder", None),
        keys.pop("auto_window", None),
        keys.pop("postselect", None),
    )
    p, source_hash = keys.pop("p", None), keys.pop("source_hash", None)
    if not _is_built(keys):
        return Task(decoding, keys, None, p, source_hash)
    if keys.pop("qembed") == 1:
        keys = version_1.unwritten(keys) | keys
    names = [field.name for field in dataclasses.fields(Built)]
    built = Built(**{name: keys.pop(name) for name in names if name in keys})
    return Task(decoding, keys, built, p, source_hash)


def _is_built(keys: dict[str, Any]) -> bool:
    return (
        keys.get("qembed") in (1, VERSION)
        and all(isinstance(keys.get(name), str) for name in ("code", "circuit"))
        and all(
            keys.get(name) == 0 or is_count(keys.get(name)) for name in ("observables", "outcomes")
        )
    )


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
