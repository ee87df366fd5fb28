"""Finished circuits as the subjects of a sweep. All that is known of one is in its name."""

import math
import os
from pathlib import PurePath
from typing import Any

import sinter
import stim

from qembed_sim._circuits.depth import count_used_qubits
from qembed_sim._recipes.build import with_noise
from qembed_sim._recipes.settle import recorded_settings
from qembed_sim._results.task import RESERVED_KEYS
from qembed_sim._stim.files import read_circuit
from qembed_sim._stim.instructions import require_clifford
from qembed_sim._stim.size import MAX_ITEMS, require_few, with_shallow_loops
from qembed_sim._support.errors import QembedError, warn
from qembed_sim._support.files import user_path
from qembed_sim._sweep.plan.subjects import Subject, file_stem, fingerprint
from qembed_sim._sweep.plan.sweep_file import SweepFile
from qembed_sim._sweep.plan.variants import Variant

# The curves of one series differ in these, by the usual names.
_SIZE_KEYS = ("d", "r", "rounds", "q", "n", "observables")


def circuit_subject(sweep: SweepFile, name: str, variant: Variant) -> Subject:
    """`name` is the file's path as the sweep has it."""
    # Workers get a circuit as text, which keeps six digits; the error model must see the same.
    circuit = stim.Circuit(str(with_shallow_loops(read_circuit(user_path(name, sweep.folder)))))
    require_clifford(circuit)
    count = circuit.num_observables
    require_few(f"it has {count:,} observables", count, MAX_ITEMS)
    if not count:
        raise QembedError("it has no OBSERVABLE_INCLUDE, so no shot can fail; remove it")
    path, recipe = PurePath(name), variant.recipe
    labels, settings = _labels(path), recorded_settings(recipe)
    reserved = {*RESERVED_KEYS, *settings, "p"} if sweep.spec.p else {*RESERVED_KEYS, *settings}
    if taken := reserved & labels.keys():
        raise QembedError(
            f"its name has the key {min(taken)}, which the sweep sets; rename the file"
        )
    if recipe.noise is None and circuit.without_noise() == circuit:
        warn(f"{name} has no noise, so no shot of it will fail; give the sweep noise and p")
    named_p = labels.pop("p", None)
    settings = {"folder": path.parent.as_posix(), "observables": count} | settings | labels
    return Subject(
        name=variant.describe(name),
        family="",
        series=repr(sorted(item for item in settings.items() if item[0] not in _SIZE_KEYS)),
        settings=settings,
        source_hash=None if recipe.noise is None else fingerprint(circuit),
        named_p=named_p,
        circuit=lambda p: circuit if recipe.noise is None else with_noise(circuit, recipe, p),
        qubits=count_used_qubits(circuit),
        layers=circuit.num_ticks + 1 if circuit.num_ticks else None,
        file_stem=",".join(filter(None, [_stem(path), file_stem(variant.varied)])),
        varied=variant.varied,
    )


def _stem(path: PurePath) -> str:
    """Without the suffix .stim. Any other dot may belong to a number."""
    return path.stem if path.suffix.lower() == ".stim" else path.name


def _labels(path: PurePath) -> dict[str, Any]:
    """What `sinter collect --metadata_func auto` would read, or else the name as a whole."""
    stem = os.fsencode(_stem(path)).decode(errors="replace")
    try:
        labels = sinter.comma_separated_key_values(f"{stem}.stim")
    except ValueError:
        return {"name": stem}
    return {
        key: str(value) if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in labels.items()  # JSON has no infinity
    }
