"""The words around the panels of a plot."""

import re
import textwrap
from typing import Any

from qembed_sim._fits.labels import Traits, is_detail, labels_for
from qembed_sim._fits.reading import Reading
from qembed_sim._fits.report import FAULT_COMPLEX_NOTE
from qembed_sim._plots.lines import Line
from qembed_sim._results.metadata import as_word

_TASKS = {"memory": "Memory", "measure": "Measurement", "program": "Program"}
_NOISE_NAMES = {"sd6": "SD6", "si1000": "SI1000", "code_capacity": "code-capacity"}
_PATTERNS = {
    "embed": "{} embedding",
    "basis": "{} basis",
    "sector": "{} sector",
    "bias": "bias {}",
    "channel": "{}",
}
_LONGEST = 30  # characters of a value that a title shows
_MOST_SETTINGS = 8  # of anyone else's metadata


def title_lines(shared: Traits, reading: Reading, is_swept: bool) -> list[str]:
    """The experiment, the noise, the code and the decoder, as far as all lines share them."""
    keys = [key for key in ("family", "decoder", reading.size_key, reading.p_key) if key in shared]
    if not is_swept:
        others = [key for key in shared if key not in keys and not is_detail(key)]
        keys += [key for key in others if len(as_word(shared[key])) < 2 * _LONGEST]
    [names] = labels_for([shared], keys[:_MOST_SETTINGS])
    return list(filter(None, [_experiment(shared) if is_swept else "", names]))


def x_label(x: str, reading: Reading) -> str:
    names = {"n": "Data qubits n", "n_embedded": "Data qubits of the embedded code"}
    names |= {"rounds": "Rounds", "total_rounds": "Noisy rounds", "bias": "Bias"}
    names |= {reading.size_key: f"Size {x}", reading.p_key: f"Physical error rate {x}"}
    return names.get(x, x)


def footnotes(lines: list[Line]) -> list[str]:
    every = [mark.metadata for line in lines for mark in line.marks]
    notes = [FAULT_COMPLEX_NOTE] * any(each.get("noise") == "fault_complex" for each in every)
    chosen = sorted({as_word(each["chosen_decoder"]) for each in every if "chosen_decoder" in each})
    if len(chosen) > 1:
        notes.append(f"auto chose different decoders for these curves: {', '.join(chosen)}.")
    if any(mark.is_short_of_rounds for line in lines for mark in line.marks):
        notes.append("With fewer rounds than d, the circuit's distance is at most the rounds.")
    if any(line.marks_with_own_distance() for line in lines):
        notes.append(
            "A number at a point bounds the circuit's distance, which is below the code's."
        )
    return notes


def plain(text: str, width: int) -> str:
    """Wrapped, and safe from matplotlib's reading of $ as a formula and of _ as "hide this"."""
    text = "".join(char if char.isprintable() else " " for char in text)
    wrapped = textwrap.fill(
        re.sub(" ([=≤]) ", "\0\\1\0", text), width, max_lines=8, placeholder=" …"
    )
    return " " * text.startswith("_") + wrapped.replace("\0", " ").replace("$", r"\$")


def _experiment(shared: Traits) -> str:
    words: dict[str, Any] = {key: as_word(value) for key, value in shared.items()}
    subject = words.get("logical") or words.get("operator") or ""
    parts = [
        _TASKS.get(words.get("task", ""), "")
        + (f" of {subject}" if 0 < len(subject) < _LONGEST else "")
        + (f" {words['program']}" if "program" in words else "")
        + (f" by {words['method']}" if "method" in words else ""),
        "ancillas reset" if words.get("ancilla") == "reset" else "",
        "flagged" if words.get("extraction") == "flagged" else "",
        f"{rule} round" + "s" * (rule != "1") if (rule := words.get("rounds_rule")) else "",
        f"{_NOISE_NAMES.get(name, name)} noise".replace("_", " ")
        if (name := words.get("noise"))
        else "",
        "CX gates" if words.get("gates") == "cx" else "",
        *(
            text.format(words[key]).replace("_", " ")
            for key, text in _PATTERNS.items()
            if key in words
        ),
    ]
    return ", ".join(filter(None, parts)).strip()
