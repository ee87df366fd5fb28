"""Paths as users write them, text as they save it, and writes that never cost a file."""

import codecs
import contextlib
import math
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

from qembed_sim._support.errors import QembedError

PathLike: TypeAlias = str | os.PathLike[str]

# In order of preference. The first two fit only with a byte order mark, and Latin-1 fits any bytes.
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252", "latin_1", "utf_16_le", "utf_16_be"]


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
    """The text in a file's bytes, with plain line ends. That of a binary file has zeros in it."""
    from charset_normalizer import from_bytes

    content = content.removeprefix(codecs.BOM_UTF8)
    # The library says which encodings fit. Its ranking suits prose, and misreads rows of symbols.
    matches = from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
    )
    fitting = {name for match in matches for name in match.could_be_from_charset}
    text = content.decode(next(name for name in _ENCODINGS if name in fitting))
    if "\0" in text[:2]:  # so UTF-16 without its mark looks in the others
        unmarked = "utf_16_be" if text[0] == "\0" else "utf_16_le"
        text = content.decode(unmarked) if unmarked in fitting else text
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it onto `path` once it is written."""
    given, target = user_path(path), real_path(path)
    if given.is_dir():
        raise QembedError(f"{given} is a folder; give the name of a file to write")
    scratch = target.with_name(f".partial-{os.urandom(6).hex()}{target.suffix[:20]}")
    try:
        if given.exists() and not given.is_file():  # a pipe or a device cannot be replaced
            yield given
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        # The error of a full disk names no file, and the scratch name helps nobody.
        if error.errno is not None and error.filename in (None, str(scratch), scratch):
            raise OSError(error.errno, error.strerror, str(given)) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Replace the file's content atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
