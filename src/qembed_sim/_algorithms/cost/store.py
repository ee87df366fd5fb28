"""Finished work on disk. An entry that is missing, damaged or cannot be written is a miss."""

import contextlib
import functools
import hashlib
import json
import os
import zlib
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import user_path, write_text

_SEARCHERS = "numpy", "python-sat", "rustworkx", "scipy", "stim"  # they shape a circuit


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


@functools.cache
def builder_version() -> str:
    """It changes whenever the same arguments could give other circuits."""
    sources = sorted(Path(__file__).parents[2].rglob("*.py"))
    return digest(
        list(map(version, _SEARCHERS)), [zlib.crc32(path.read_bytes()) for path in sources]
    )


@dataclass(frozen=True)
class Store:
    folder: Path | None

    @staticmethod
    def at(cache: object) -> "Store":
        if cache is True:
            home = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
            return Store(user_path(home) / "qembed_sim")
        if cache is False or cache is None:
            return Store(None)
        if not isinstance(cache, str | os.PathLike) or user_path(cache).is_file():
            raise QembedError(f"cache must be a folder, True or False, not {cache!r}")
        return Store(user_path(cache))

    def path(self, key: str) -> Path | None:
        return self.folder and self.folder / f"{key}.json"

    def get(self, key: str) -> Any:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            if path := self.path(key):
                entry = json.loads(path.read_bytes())
                if entry["digest"] == digest(key, entry["value"]):
                    return entry["value"]
        return None

    def put(self, key: str, value: object) -> None:
        with contextlib.suppress(OSError, QembedError):
            if path := self.path(key):
                write_text(path, json.dumps({"digest": digest(key, value), "value": value}))
