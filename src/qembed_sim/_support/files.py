"""Paths as users write them, and writes that never cost a file."""

import contextlib
import math
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

from qembed_sim._support.errors import QembedError

PathLike: TypeAlias = str | os.PathLike[str]

# Each with its rank. The first two fit only with a byte order mark, and Latin-1 fits any bytes.
_ENCODINGS = {"utf_32": 0, "utf_16": 1, "utf_8": 2, "cp1252": 3, "latin_1": 4}
_ENCODINGS |= {"utf_16_le": 5, "utf_16_be": 5}


def user_path(path: PathLike, start: PathLike = "") -> Path:
    """The path with `~` expanded; a relative one is taken from `start`."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or "\0" in name:
        raise QembedError(f"{path!r} is no path; give the name of a file or a folder")
    found = Path(start, os.path.expanduser(name))
    # Path drops the dot of ./~, and the next call would take what is left for the home folder.
    return found if os.path.expanduser(found) == str(found) else found.absolute()


def is_relative(path: PathLike) -> bool:
    """Whether a path as the user wrote it depends on where it starts."""
    return not os.path.isabs(os.path.expanduser(path))


def real_path(path: PathLike) -> Path:
    """Where a path leads once `~`, `..` and symbolic links are followed. It need not exist."""
    return Path(os.path.realpath(user_path(path)))


def is_same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two paths name one file, be it through a hard link or in another letter case."""
    first, second = real_path(first), real_path(second)
    try:
        return first.samefile(second)
    except OSError:
        return first == second


def require_new_output(
    output: PathLike | None, inputs: Iterable[PathLike | None], *, flag: str = "--out"
) -> None:
    """Refuse an output that would overwrite one of the inputs."""
    for source in inputs:
        if output and source and os.path.isfile(real_path(source)) and is_same_file(source, output):
            raise QembedError(
                f"{flag} {output} would overwrite the input {source}; choose another name"
            )


def read_text(path: PathLike, what: str) -> str:
    """A text file's content. `what` names it in an error, as in "the sweep file"."""
    try:
        text = decode_text(user_path(path).read_bytes())
    except OSError as error:
        raise QembedError(f"cannot read {what} {path}: {error.strerror}") from None
    if "\0" in text:
        raise QembedError(f"cannot read {what} {path}: it is not UTF-8 text; save it as UTF-8")
    return text


def decode_text(content: bytes) -> str:
    """The text in a file's bytes, with plain line ends."""
    from charset_normalizer import from_bytes

    # The library's own ranking suits prose. It takes UTF-8 with a few symbols for Windows-1252.
    readings = from_bytes(content, cp_isolation=list(_ENCODINGS), threshold=math.inf)
    best = min(readings, key=lambda each: ("\0" in str(each)[:2], _ENCODINGS[each.encoding]))
    return str(best).replace("\r\n", "\n").replace("\r", "\n")


def shortened(name: str, limit: int) -> str:
    """The start of a name that fits in `limit` bytes, which is what file systems count."""
    return name.encode(errors="replace")[:limit].decode(errors="ignore")


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it onto `path` once it is written."""
    given = user_path(path)
    if given.is_dir():
        raise QembedError(f"{given} is a folder; give the name of a file to write")
    if given.exists() and not given.is_file():  # a pipe or a device cannot be replaced
        with _naming(given):
            yield given
        return
    target = real_path(given)
    target.parent.mkdir(parents=True, exist_ok=True)
    name = shortened(target.stem, 100) + shortened(target.suffix, 20)
    scratch = target.with_name(f".partial-{os.getpid()}-{name}")
    try:
        with _naming(given, scratch):
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextlib.contextmanager
def _naming(given: Path, scratch: Path | None = None) -> Iterator[None]:
    """The error of a full disk names no file, and the scratch name helps nobody."""
    try:
        yield
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(scratch), scratch):
            raise
        raise OSError(error.errno, error.strerror, str(given)) from None


def write_text(path: PathLike, text: str) -> None:
    """Replace the file's content atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
