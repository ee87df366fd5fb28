"""A sweep with `task = "resources"`: the cost of an algorithm for each code, variant and p."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qembed_sim._algorithms.cost.resources import estimate_resources
from qembed_sim._algorithms.cost.result import ResourceEstimate
from qembed_sim._formats.native.codes import code_record
from qembed_sim._formats.native.extractors import extractor_record
from qembed_sim._programs.machine import machine_for
from qembed_sim._programs.program import merged_rounds
from qembed_sim._recipes.keys import Recipe
from qembed_sim._recipes.settle import noise_at, recorded_settings
from qembed_sim._results.json_files import COSTS, TaskCost
from qembed_sim._results.values import as_key
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import progress
from qembed_sim._sweep.plan.spec import COST_KEYS
from qembed_sim._sweep.plan.subjects import Source, about, fingerprint, load_sources
from qembed_sim._sweep.plan.sweep_file import SweepFile
from qembed_sim._sweep.plan.variants import variants_by_source

_CACHE = "costs"  # in the folder, so that a sweep resumes wherever that is moved


@dataclass(frozen=True)
class CostJob:
    label: str
    settings: dict[str, Any]
    estimate: Callable[..., ResourceEstimate]


def plan_costs(sweep: SweepFile) -> list[CostJob]:
    sources, jobs = load_sources(sweep), []
    by_kind = variants_by_source(sweep, [source.builder.kind for source in sources])
    for source in sources:
        for variant in by_kind[source.builder.kind]:
            name = variant.describe(source.name)
            with about(name):
                jobs += _jobs(sweep, source, variant.recipe, name)
    return jobs


def run_costs(jobs: list[CostJob], folder: Path, workers: int | None) -> list[TaskCost]:
    """Each cost is saved when it is found. Those of other sweeps stay in the file."""
    stored = {as_key(each.settings): each for each in COSTS.read(folder)}
    with progress("costs", len(jobs)) as advance:
        for job in jobs:
            with about(job.label):
                found = job.estimate(cache=folder / _CACHE, workers=workers)
            stored[as_key(job.settings)] = _recorded(job, found)
            COSTS.write(folder, stored.values())
            advance()
    return [stored[as_key(job.settings)] for job in jobs]


def _jobs(sweep: SweepFile, source: Source, recipe: Recipe, name: str) -> list[CostJob]:
    builder, spec = source.builder, sweep.spec
    if recipe.method not in ("surgery", "extractor"):
        raise QembedError(f'resources take method = "extractor" or none, not {recipe.method!r}')
    algorithm, code = builder.algorithm(recipe), builder.data_code(recipe)
    magic = builder.magic(recipe)
    machine = machine_for(algorithm, code, magic)
    is_given = "rounds" in sweep.fixed | sweep.axes
    rounds = merged_rounds(code, builder.rounds(recipe) if is_given else None, machine.magic)
    saved = None if recipe.method == "extractor" else builder.extractor(recipe)
    estimate = functools.partial(
        estimate_resources,
        algorithm,
        code,
        magic=magic,
        rounds=rounds,
        extractor=recipe.method == "extractor" or saved,
        effort=spec.rare_effort,
        seed=spec.rare_seed,
    )
    given = recorded_settings(recipe).items()
    settings = {key: value for key, value in given if key.partition(".")[0] in COST_KEYS}
    settings |= {"code": source.name, "rounds": rounds}
    # So that an edited file, or less effort, takes the place of no stored cost.
    files = [algorithm.instructions, code_record(machine.code), saved and extractor_record(saved)]
    settings |= {"hash": fingerprint(files)}
    settings |= {"effort": spec.rare_effort, "seed": spec.rare_seed}
    return [
        CostJob(
            f"{name} at p = {p}",
            settings | {"p": p},
            functools.partial(estimate, noise_at(recipe, p)),
        )
        for p in spec.p
    ]


def _recorded(job: CostJob, found: ResourceEstimate) -> TaskCost:
    figures = {key: value for key, value in vars(found).items() if key != "extractor"}
    degree = None if found.extractor is None else found.extractor.max_degree
    return TaskCost(job.settings, max_degree=degree, **figures)
