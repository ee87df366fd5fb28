"""Names for fits and curves that say what sets each apart, and nothing else."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from qembed_sim._results.task import Decoding, Task
from qembed_sim._results.values import as_key, as_word, flattened

Traits = dict[str, Any]
_BARE_KEYS = ("family", "code", "name", "decoder")  # their values speak for themselves
_SPELLED_OUT = re.compile(r"(bicycle|product):\w+=")
_LONG = 24  # characters, beyond which values lose the beginning that they all share


def traits_of(decoder: str, settings: dict[str, Any]) -> Traits:
    """What describes a series, as flat keys."""
    traits = flattened(settings)
    if "decoder" in traits:
        traits["metadata.decoder"] = traits["decoder"]
    traits["decoder"] = Decoding(decoder, chosen=traits.pop("chosen_decoder", None)).label
    return traits


def short_names(tasks: Iterable[Task]) -> dict[str, str]:
    """[[n,k,d]] for each code that goes by its polynomials, unless two would then share a name."""
    names = {}
    for built in (task.built for task in tasks):
        if built and built.n and _SPELLED_OUT.search(built.code):
            d = f"≤{built.d}" if built.d_source == "search" else built.d
            size = f"[[{built.n},{built.k},{d}]]" if built.n_embedded is None else None
            sizing = "".join(re.findall(r" (?:spacing|height)=\d+", built.code))
            names[built.code] = size or f"[[{built.n},{built.k}]]{sizing}"
    counts = Counter(names.values())
    return {name: short for name, short in names.items() if counts[short] == 1}


def telling_keys(everyone: list[Traits]) -> list[str]:
    """The keys that differ. One that is nested, or that some lack, must also tell more apart."""
    keys = sorted({key for traits in everyone for key in traits}, key=_rank)
    columns = {key: [as_key(traits.get(key)) for traits in everyone] for key in keys}
    differing = [key for key in keys if len(set(columns[key])) > 1]
    chosen = [
        key for key in differing if not is_detail(key) and all(key in traits for traits in everyone)
    ]
    known = [tuple(columns[key][at] for key in chosen) for at in range(len(everyone))]
    for key in differing:
        finer = [(*each, value) for each, value in zip(known, columns[key], strict=True)]
        if len(set(finer)) > len(set(known)):
            chosen.append(key)
            known = finer
    return sorted(chosen, key=_rank)


def labels_for(everyone: list[Traits], keys: list[str], equals: str = " = ") -> list[str]:
    """For each, its values of those keys."""
    parts: list[list[str]] = [[] for _ in everyone]
    for key in keys:
        words = _shortened([as_word(traits[key]) if key in traits else None for traits in everyone])
        name = "rounds" if key == "rounds_rule" else key.removeprefix("decoder_settings.")
        for own, word in zip(parts, words, strict=True):
            if word is not None:
                own.append(word if key in _BARE_KEYS else f"{name}{equals}{word}")
            elif len(keys) == 1:
                own.append(f"without {name}")
    return [", ".join(filter(None, own)) for own in parts]


def is_detail(key: str) -> bool:
    """Whether the key is a part of another setting, as a decoder's parameters are."""
    return ("." in key and not key.startswith("rates.")) or key == "program_hash"


def _rank(key: str) -> tuple[int, bool, str]:
    return (_BARE_KEYS.index(key) if key in _BARE_KEYS else len(_BARE_KEYS), is_detail(key), key)


def _shortened(words: list[str | None]) -> list[str | None]:
    """Long values without the words that they all begin with, but for the last of those."""
    distinct = sorted({word for word in words if word is not None})
    if len(distinct) < 2 or max(map(len, distinct)) <= _LONG:
        return words
    first, last = distinct[0], distinct[-1]  # what these share, all do
    while not last.startswith(first):
        first = first[:-1]
    # Of the shared start, leave the last whole word and whatever part of a word follows it.
    cut = len(re.sub(r"[^\W_]+[\W_]+[^\W_]*$|[^\W_]*$", "", first, count=1))
    if cut <= 4:
        return words
    return [word and f"…{word[cut:]}" for word in words]
