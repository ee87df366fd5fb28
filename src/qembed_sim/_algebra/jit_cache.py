"""The cache of compiled loops. numba's own is too trusting, and too strict.

It judges an entry by the function's own file, though the entry holds the code of every callee and
the values of constants. And it raises if an entry is damaged or cannot be written.
"""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from qembed_sim\.([\w.]+) import (\w+)", re.MULTILINE)


@functools.cache
def kernels_digest(package: Path = _PACKAGE) -> str:
    """Of every module with compiled loops, and of the modules that those import."""
    sources = {path: path.read_bytes() for path in package.rglob("*.py")}
    kernels = {path for path, text in sources.items() if b"_algebra.jit import" in text}
    imported = set()
    for module, name in (found for path in kernels for found in _IMPORT.findall(sources[path])):
        stem = package.joinpath(*module.decode().split("."))
        imported |= {stem.with_suffix(".py"), stem / f"{name.decode()}.py"}
    chosen = sorted(kernels | (imported & sources.keys()))
    return hashlib.sha256(b"".join(sources[path] for path in chosen)).hexdigest()[:12]


class KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._base, digest = self._impl.filename_base, kernels_digest()
        self._cache_file = IndexDataCacheFile(self.cache_path, f"{self._base}.{digest}", digest)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            self._delete_entries(but=None)
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        self._delete_entries(but=kernels_digest())
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)

    def _delete_entries(self, but: str | None) -> None:
        for path in Path(self.cache_path).glob(f"{self._base}.*"):
            if but is None or but not in path.name:
                with contextlib.suppress(OSError):
                    path.unlink()
