"""Each code of a sweep under each of its recipes, and the circuits that they give."""

import contextlib
import functools
import hashlib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import stim

from qembed_sim._certify.loss import DistanceCheck
from qembed_sim._circuits.depth import count_layers
from qembed_sim._codes.families.catalogue import FAMILIES
from qembed_sim._formats.load import is_family
from qembed_sim._recipes.build import Builder, Design, load_source
from qembed_sim._recipes.keys import Recipe
from qembed_sim._recipes.settle import recorded_settings
from qembed_sim._results.task import Built, Decoding, Task
from qembed_sim._sampling.direct import FailureKinds
from qembed_sim._support.errors import QembedError, require_choice
from qembed_sim._support.files import user_path
from qembed_sim._sweep.plan.spec import CodeEntry
from qembed_sim._sweep.plan.sweep_file import SweepFile
from qembed_sim._sweep.plan.variants import Variant

_REFERENCE_P = 0.001  # the circuit at this p stands for the whole curve
_SIZING_KEYS = ("spacing", "height")


@dataclass(frozen=True, eq=False, kw_only=True)
class Subject:
    """One curve: a circuit for each p, or a single circuit that has its noise already."""

    name: str  # for messages
    family: str  # the subjects that are compared share it
    series: str  # and those that are fitted together share this too
    settings: dict[str, Any]
    built: Built | None = None
    source_hash: str | None = None
    named_p: Any = None  # what the name of a finished circuit says
    circuit: Callable[[float], stim.Circuit]
    qubits: int | None  # with the layers, None if no gates measure its checks
    layers: int | None
    file_stem: str
    varied: dict[str, Any]
    failure_kinds: FailureKinds = field(default_factory=dict)
    check_distance: Callable[[], DistanceCheck] | None = None

    def task(self, decoder: Decoding, p: float | None) -> Task:
        p = self.named_p if p is None else p
        return Task(decoder, self.settings, self.built, p, self.source_hash)


@dataclass(frozen=True, eq=False)
class Source:
    builder: Builder
    name: str  # tells the codes of a sweep apart
    family: str  # codes that share it are fitted together
    short_name: str  # for the names of circuit files


@contextlib.contextmanager
def about(name: str) -> Iterator[None]:
    """Say which of a sweep's many parts an error concerns."""
    try:
        yield
    except QembedError as error:
        raise QembedError(f"{name}: {error}") from None


def load_sources(sweep: SweepFile) -> list[Source]:
    sources: dict[str, Source] = {}
    for entry in sweep.spec.codes:
        source = _load(entry, sweep.folder, sweep.fixed.get("max_qubits"))
        with about(source.name):
            if source.name in sources:
                raise QembedError("codes lists it twice; remove one")
            if source.builder.code.k == 0:
                raise QembedError("the code has k = 0, so no shot can fail; remove it")
        sources[source.name] = source
    return list(sources.values())


def check_early(source: Source, recipe: Recipe) -> None:
    """Check what is quick to check, before anything slow is built."""
    with about(source.name):
        for product in (*(recipe.logical or ()), *(recipe.group or ())):
            source.builder.code.logical(product)
    if recipe.program is not None:
        source.builder.program(recipe)


def series_settings(recipe: Recipe) -> dict[str, Any]:
    """The settings that the codes of one fit share."""
    settings = recorded_settings(recipe)
    if recipe.size == "embedded":  # each spacing is a code of its own, and they share a fit
        return {key: value for key, value in settings.items() if key not in _SIZING_KEYS}
    return settings


def build_subject(source: Source, variant: Variant, design: Design) -> Subject:
    """The design's recipe is the variant's, with the scheme that runs in the place of `auto`."""
    builder, recipe = source.builder, design.recipe
    settings, name = series_settings(recipe), source.name
    for key in _SIZING_KEYS:
        if key not in recipe.idle | settings.keys() and getattr(recipe, key) is not None:
            name += f" {key}={getattr(recipe, key)}"
    if "extraction" in variant.varied and variant.recipe.extraction == "auto":  # beside its choice
        settings["extraction_rule"] = "auto"
    if design.experiment._has_t_gates:
        raise QembedError(
            f'{recipe.program} has T gates, which Stim cannot sample; use task = "resources"'
        )
    if recipe.program is not None:
        program = builder.program(recipe)
        is_circuit = isinstance(program, stim.Circuit)
        settings["program_hash"] = fingerprint(program if is_circuit else program.instructions)

    size = builder.size(recipe)
    experiment, is_complex = design.experiment, recipe.noise == "fault_complex"
    reference_p = _REFERENCE_P / max([1, *(recipe.rates or {}).values()])
    reference = design.circuit(reference_p)
    if recipe.task == "program" and not reference.num_observables:
        raise QembedError(
            f"no result of {recipe.program} is certain, so no shot can fail; add an observable, or "
            'boundaries = "ideal"'
        )
    blocks = 2 if recipe.method == "bell" else 1
    embedding = builder.embedding(recipe)
    # Code-capacity noise strikes in one round, and a fault complex has the merged rounds alone.
    has_more_rounds = recipe.task != "memory" and not is_complex and recipe.noise != "code_capacity"
    has_gates = not is_complex and recipe.gates != "mpp"
    built = Built(
        code=name,
        circuit=fingerprint(reference),
        observables=reference.num_observables,
        outcomes=experiment.num_outcomes if recipe.task == "measure" and not is_complex else 0,
        n=blocks * builder.code.n,
        k=blocks * builder.code.k,
        d=size.d,
        d_proved=size.origin == "proof",
        d_source=size.origin,
        rounds=builder.rounds(recipe),
        total_rounds=experiment.num_rounds if has_more_rounds else None,
        n_embedded=blocks * embedding.code.n if embedding else None,
    )
    return Subject(
        name=variant.describe(source.name),
        family=source.family,
        series=repr(sorted(settings.items())),
        settings=settings | {"family": source.family},
        built=built,
        circuit=design.circuit,
        qubits=experiment.num_qubits if has_gates else None,
        layers=round(sum(count_layers(reference))) if has_gates else None,
        file_stem=file_stem({"code": source.short_name, "d": size.d} | variant.varied),
        varied=variant.varied,
        failure_kinds={} if is_complex else experiment.failure_kinds,
        check_distance=functools.partial(design.check_distance, reference, reference_p, size.d),
    )


def file_stem(entries: Mapping[str, Any]) -> str:
    """The start of a file name from which sinter reads these entries back."""
    safe = {key: re.sub(r"[^\w.+-]", "_", str(value))[:100] for key, value in entries.items()}
    return ",".join(f"{key}={value}" for key, value in safe.items())


def fingerprint(content: object) -> str:
    return hashlib.sha256(str(content).encode()).hexdigest()[:12]


def _load(entry: CodeEntry, folder: Path, max_qubits: int | None) -> Source:
    written = str(entry.hx if entry.code is None else entry.code)
    if entry.hz is None and is_family(written):
        builder = Builder(load_source(written, None, entry.format, max_qubits), folder)
        name = builder.code.family.name or written
        family = re.sub(r":d=\d+", "", name)
        return Source(builder, name, entry.family or family, family.partition(":")[0])
    path = user_path(written, folder)
    if not os.path.exists(path) and re.fullmatch(r"\w+(:.+)?", written):
        require_choice("code family or file", written.partition(":")[0], FAMILIES)
    hz = None if entry.hz is None else user_path(entry.hz, folder)
    builder = Builder(load_source(path, hz, entry.format, max_qubits), folder)
    name = written if entry.hz is None else f"{written}+{entry.hz}"
    # Files whose names differ only in their numbers, as hgp_3.txt and hgp_5.txt do, are a family.
    return Source(builder, name, entry.family or re.sub(r"\d+", "#", name), Path(written).stem)
