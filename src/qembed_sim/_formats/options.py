"""The `format` option: comma-separated words that settle what a file leaves open."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from qembed_sim._formats.file_checks import first_few
from qembed_sim._support.errors import QembedError, require_choice

_WORDS = {
    **dict.fromkeys(["json", "pauli", "matrix", "alist", "mtx", "npy", "npz", "mat"], "kind"),
    **dict.fromkeys(["symplectic", "interleaved"], "order"),
    **dict.fromkeys(["columns_first", "rows_first"], "sizes"),
    "gauge": "rows",
}


@dataclass(frozen=True)
class Options:
    kind: str | None = None  # the reader to use, where the content is not to decide
    order: str | None = None  # of the columns of a lone 0/1 matrix
    sizes: str | None = None  # which size comes first in an alist file
    code: int | None = None  # which of several codes
    is_gauge: bool = False  # whether the rows are the gauge generators of a subsystem code


def parse_format(text: str | None) -> Options:
    if text is None:
        return Options()
    if not isinstance(text, str):
        raise QembedError(f"format must be a string such as 'symplectic', not {text!r}")
    chosen: dict[str, str] = {}
    for word in (part.strip().lower() for part in text.split(",")):
        if match := re.fullmatch(r"code *= *([0-9]{1,9})", word):
            field, word = "code", match[1]
        else:
            require_choice("format", word, [*_WORDS, "code=N"])
            field = _WORDS[word]
        if chosen.setdefault(field, word) != word:
            raise QembedError(f"format {text!r} contradicts itself; give one {field} only")
    code = int(chosen["code"]) if "code" in chosen else None
    return Options(
        chosen.get("kind"), chosen.get("order"), chosen.get("sizes"), code, "rows" in chosen
    )


def spelled(word: str) -> str:
    """The option as Python and sweep files write it, and as the command line does."""
    return f'format="{word}" (--format {word})'


def choose(path: str, labels: Sequence[str], options: Options) -> int:
    """Which of a file's codes to read."""
    count = len(labels)
    if count == 0:
        raise QembedError(f"{path} holds no checks; give a file of Pauli strings or of a matrix")
    if options.code is None and count > 1:
        listed = first_few([f"code={index} at {label}" for index, label in enumerate(labels)])
        raise QembedError(
            f"{path} holds {count} codes ({listed}); choose one with "
            f"{spelled('code=0')} or, if they are one code, remove the titles or names between them"
        )
    if (options.code or 0) >= count:
        raise QembedError(
            f"{path} has no code={options.code}: it holds {count}, numbered 0 to {count - 1}"
        )
    return options.code or 0
