"""Reading a sweep from a TOML file or a dict, and the files that it names."""

import functools
import glob
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import tomli_w

from qembed_sim._formats.load import is_family
from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import PathLike, is_relative, read_text, real_path, user_path
from qembed_sim._sweep.plan.spec import Spec, as_program, parse_table

SpecSource: TypeAlias = PathLike | Mapping[str, Any]

_OUTPUTS = (
    *("stats.csv", "last_sweep.toml", "threshold.json", "threshold.png"),
    *("estimates.json", "distances.json", "aliases.json", "versions.json", "resources.json"),
    *("latest.json", "sizes.json"),
)
_MAX_DEPTH = 20  # of lists and tables; no key needs more than five
# What often spoils TOML that was typed or pasted, and the remedy.
_SLIPS = {
    "[\u201c\u201d\u2018\u2019]": 'write plain quotes, as in "sd6", and not curly ones',
    "\u00a0": "replace the no-break spaces by plain ones",
    "```": "remove the lines with ```",
    r'"[^"\n]*\\': "write a path with / between folders, or in single quotes",
}


@dataclass(frozen=True)
class SweepFile:
    spec: Spec
    fixed: dict[str, Any]  # the recipe's keys that all tasks share
    axes: dict[str, list[Any]]  # and those under [vary]
    text: str
    folder: Path  # where relative paths start
    path: Path | None  # of the file itself
    is_of_costs: bool  # its task is "resources"

    @functools.cached_property
    def circuit_names(self) -> list[str]:
        """The files that `circuits` matches, each once, as its patterns write their paths."""
        names: dict[Path, str] = {}
        for pattern in self.spec.circuits:
            for name in _matches(pattern, self.folder):
                names.setdefault(Path(os.path.abspath(user_path(name, self.folder))), name)
        return list(names.values())

    def text_for(self, folder: PathLike) -> str:
        """The text that means the same tasks when it is stored in that folder."""
        if not any(map(is_relative, self._input_names())):
            return self.text
        start, home = real_path(self.folder), real_path(folder)
        # Within one project a relative path is better, since it survives a move of the whole.
        is_near = start.parts[:2] == home.parts[:2]
        base_dir = Path(os.path.relpath(start, home) if is_near else start).as_posix()
        table = tomllib.loads(self.text)
        if table.get("base_dir") == base_dir:
            return self.text
        rest = self.text if table.pop("base_dir", None) is None else _toml_text(table)
        return _toml_text({"base_dir": base_dir}) + rest

    def require_safe_folder(self, folder: PathLike) -> None:
        """Refuse an output folder in which the sweep would write among its own inputs."""
        home = user_path(folder)
        written = [*home.glob("circuits/*.stim"), *home.glob("estimates/*.json")]
        held = set(map(real_path, [*written, *(home / name for name in _OUTPUTS)]))
        inputs = {name: user_path(name, self.folder) for name in self._input_names()}
        # A folder's own record may run in that folder, and stays as it is.
        if self.path and real_path(self.path) != real_path(home) / "last_sweep.toml":
            inputs[str(self.path)] = self.path
        for name, path in inputs.items():
            if real_path(path) in held:
                raise QembedError(
                    f"the sweep's output in {folder} could overwrite its input {name}; choose "
                    "another output folder"
                )

    def _input_names(self) -> list[str]:
        names = [self.fixed.get("program"), *self.axes.get("program", []), *self.circuit_names]
        for entry in self.spec.codes:
            names += [None if is_family(entry.code) else entry.code, entry.hx, entry.hz]
        return [name for name in names if name is not None]


def read_sweep(source: SpecSource) -> SweepFile:
    if isinstance(source, Mapping):
        name, path, text = "the sweep", None, _toml_text(source)
    elif isinstance(source, str | os.PathLike):
        name, path = os.fspath(source), user_path(source)
        text = read_text(source, "the sweep file")
    else:
        raise QembedError(f"a sweep is a path or a dict, not a {type(source).__name__}")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise QembedError(
            f"{name} is nested more than {_MAX_DEPTH} levels, too deeply to read; p is a flat list"
        ) from None
    except ValueError as error:
        raise QembedError(f"{name} is not valid TOML: {error}{_likely_cause(text)}") from None
    try:
        _require_shallow(table, 0)
        if table.get("version", 1) != 1:
            raise QembedError(
                f"it has version = {table['version']!r}, and this release reads version 1; "
                "correct it or upgrade qembed-sim"
            )
        is_of_costs = table.get("task") == "resources"
        spec, fixed, axes = parse_table(as_program(table) if is_of_costs else table)
    except QembedError as error:
        raise QembedError(f"{name}: {error}") from None
    folder = Path() if path is None else path.parent
    if spec.base_dir and path is not None and path.is_symlink():
        folder = real_path(path).parent  # base_dir was written for where the file is stored
    return SweepFile(spec, fixed, axes, text, user_path(spec.base_dir, folder), path, is_of_costs)


def _likely_cause(text: str) -> str:
    return next((f"; {remedy}" for slip, remedy in _SLIPS.items() if re.search(slip, text)), "")


def _require_shallow(value: Any, depth: int) -> None:
    if depth > _MAX_DEPTH:
        raise QembedError(f"lists or tables are nested more than {_MAX_DEPTH} deep; flatten them")
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            _require_shallow(item, depth + 1)


def _matches(pattern: str, folder: Path) -> list[str]:
    if os.path.isfile(user_path(pattern, folder)):  # a name may hold brackets
        return [pattern]
    head, slash, tail = pattern.partition("/")
    home, rest = (head + slash, tail) if head.startswith("~") else ("", pattern)
    start = user_path(home, folder)
    found = glob.glob(rest, root_dir=start, recursive=True)
    if "**" in rest and "circuits/" not in rest:  # a sweep would find its own copies on resuming
        found = [name for name in found if not _is_sweep_output(start / name)]
    names = [home + Path(name).as_posix() for name in found if (start / name).is_file()]
    if not names:
        raise QembedError(
            f"no file matches {pattern!r} from {real_path(folder)}; write a pattern such as "
            '"theirs/*.stim"'
        )
    return sorted(names)


def _is_sweep_output(path: Path) -> bool:
    return path.parent.name == "circuits" and (path.parent.parent / "last_sweep.toml").exists()


def _toml_text(table: Mapping[str, Any]) -> str:
    """A dict goes through TOML too, so that the recorded file is exactly what ran."""
    _require_shallow(table, 0)
    return tomli_w.dumps(_plain(table))


def _plain(value: Any) -> Any:
    """The value in the types that TOML has. A key whose value is None is left out."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, int | float):
        return value
    raise QembedError(
        f"a sweep holds text, numbers, lists and dicts, not {value!r}; save a code with "
        "save_code and give its path, and pass decoder objects in decoders="
    )
