"""The words around the panels of a plot."""

import re
import textwrap

from qembed_sim._fits.labels import Traits, is_detail, labels_for
from qembed_sim._fits.options import FitOptions
from qembed_sim._fits.report import FAULT_COMPLEX_NOTE
from qembed_sim._plots.lines import Line
from qembed_sim._results.values import as_word

_TASKS = {"memory": "Memory", "measure": "Measurement", "program": "Program"}
_NOISE_NAMES = {"si1000": "SI1000", "bravyi": "Bravyi et al.'s", "code_capacity": "code-capacity"}
_PATTERNS = {
    "embed": "{} embedding",
    "basis": "{} basis",
    "sector": "{} sector",
    "bias": "bias {}",
    "channel": "{}",
}
_LONGEST = 30  # characters of a value that a title shows
_MOST_SETTINGS = 8  # of anyone else's metadata


def title_lines(shared: Traits, options: FitOptions, is_swept: bool) -> list[str]:
    """The experiment, the noise, the code and the decoder, as far as all lines share them."""
    keys = [key for key in ("family", "decoder", options.size_key, options.p_key) if key in shared]
    if not is_swept:
        others = [key for key in shared if key not in keys and not is_detail(key)]
        keys += [key for key in others if len(as_word(shared[key])) < 2 * _LONGEST]
    [names] = labels_for([shared], keys[:_MOST_SETTINGS])
    return list(filter(None, [_experiment(shared) if is_swept else "", names]))


def x_label(x: str, options: FitOptions) -> str:
    names = {"n": "Data qubits n", "n_embedded": "Data qubits of the embedded code"}
    names |= {"rounds": "Rounds", "total_rounds": "Noisy rounds", "bias": "Bias"}
    names |= {options.size_key: f"Size {x}", options.p_key: f"Physical error rate {x}"}
    return names.get(x, x)


def footnotes(lines: list[Line]) -> list[str]:
    tasks = [mark.row.task for line in lines for mark in line.marks]
    notes = []
    if any(task.settings.get("noise") == "fault_complex" for task in tasks):
        notes.append(FAULT_COMPLEX_NOTE)
    chosen = sorted({as_word(task.decoder.chosen) for task in tasks if task.decoder.chosen})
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
    escaped = wrapped.replace("\0", " ").replace("$", r"\$")
    return f" {escaped}" if text.startswith("_") else escaped


def _experiment(shared: Traits) -> str:
    words = {key: as_word(value) for key, value in shared.items()}
    parts = [_task(words)]
    if words.get("ancilla") == "reset":
        parts.append("ancillas reset")
    if words.get("extraction") == "flagged":
        parts.append("flagged")
    if rule := words.get("rounds_rule"):
        parts.append("1 round" if rule == "1" else f"{rule} rounds")
    parts.append(_noise(words.get("noise"), words.get("gates")))
    for key, pattern in _PATTERNS.items():
        if key in words:
            parts.append(pattern.format(words[key]).replace("_", " "))
    return ", ".join(filter(None, parts))


def _noise(noise: str | None, gates: str | None) -> str:
    """SD6 fixes its gates too, so its rates on any others go by the name of `circuit`."""
    if noise == "sd6" and gates == "cx":
        return "SD6 noise"
    if noise == "sd6":
        noise = "circuit"
    parts = [f"{_NOISE_NAMES.get(noise, noise)} noise".replace("_", " ")] if noise else []
    if gates == "cx":
        parts.append("CX gates")
    return ", ".join(parts)


def _task(words: dict[str, str]) -> str:
    text = _TASKS.get(words.get("task", ""), "")
    subject = words.get("logical") or words.get("operator") or ""
    if 0 < len(subject) < _LONGEST:
        text += f" of {subject}"
    if "program" in words:
        text += f" {words['program']}"
    if "method" in words:
        text += f" by {words['method']}"
    return text.strip()
