"""Telling a title from a damaged check, which must never be skipped as if it were one."""

import re

from qembed_sim._formats.foreign.text import number

PARAMETERS = re.compile(r"\[\[ *([0-9]{1,18}) *, *([0-9]{1,18}) *(?:,[^\[\]]{1,20})?\]\]")
_SYMBOLS = {"pauli": frozenset("IXYZixyz_."), "matrix": frozenset("01")}
_TOKEN = re.compile(r"""[^\s,;|*"'()\[\]{}<>/:=\u2297]+""")
# From the finest: what may stand between strings, between MATLAB's rows, and between lists.
_DIVIDERS = (r"""[,;"'()\[\]{}]""", r"[;()\[\]{}]", r"[()\[\]{}]")
_NAMED_CHECK = re.compile(r"""[:=][\s"'(\[{+-]*+[IXYZ_][IXYZ_.]+[\s,;"')\]}]*$""")
_TERMS = re.compile(r"(?:[XYZ]_?[0-9]+)+", re.IGNORECASE)


def entry_count(text: str, kind: str) -> int:
    """About how many entries of a check a line holds."""
    return sum(_entries(token, kind) for token in _TOKEN.findall(text))


def check_length(text: str, kind: str) -> int:
    """About how many entries one check has, in a line that may list several."""
    for dividers in _DIVIDERS:
        if (longest := max(entry_count(item, kind) for item in re.split(dividers, text))) > 1:
            return longest
    return min(entry_count(text, kind), 1)


def is_title(text: str, kind: str, width: int) -> bool:
    """Whether a line is prose, in a file whose checks have about `width` entries."""
    if '":' in text:  # a key of damaged JSON
        return False
    prose = PARAMETERS.sub(" ", text)
    tokens = _TOKEN.findall(prose)
    if kind == "matrix" and len(tokens) > 1 and _are_column_names(tokens):
        return True
    entries = [count for token in tokens if (count := _entries(token, kind))]
    if sum(entries) >= width > 1 or (len(entries) > 1 and 2 * len(entries) >= len(tokens)):
        return False
    if kind == "pauli" and any(_TERMS.fullmatch(token.lstrip("+-")) for token in tokens):
        return False
    if kind == "pauli" and _NAMED_CHECK.search(text):  # sparse checks give no width to go by
        return False
    if len(text) == width > 2 and text.isalpha() and text.isupper():  # a check in another alphabet
        return False
    if any(_is_word(word) for word in re.findall(r"[^\W\d_]{3,}", prose)):
        return True
    # A short name, such as BB72.
    name = "".join(tokens)
    symbols = sum(c in _SYMBOLS[kind] for c in name)
    is_name = name[:1].isalpha() and name[0] not in _SYMBOLS[kind] and 2 * symbols < len(name)
    return is_name and not entries and (len(name) != width or prose != text or not symbols)


def _entries(token: str, kind: str) -> int:
    token = token.lstrip("+-")
    if kind == "matrix" and (token.lower() in ("true", "false") or "." in token):
        return int(token.isalpha() or number(token) in (0, 1))
    mostly_symbols = 4 * sum(map(_SYMBOLS[kind].__contains__, token)) >= 3 * len(token)
    return len(token) if mostly_symbols else 0


def _is_word(word: str) -> bool:
    foreign = [c for c in word.lower() if c not in "ixyz"]
    return len(set(foreign)) > 1 and 2 * len(foreign) >= len(word) and word.lower() != "nan"


def _are_column_names(tokens: list[str]) -> bool:
    return all(re.fullmatch(r"[A-Za-z_]+[0-9]+", token) for token in tokens)
