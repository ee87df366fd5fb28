"""From a sweep file to its tasks, all checked before any is sampled."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sinter
import stim

from qembed_sim._decoders.base import Decoder
from qembed_sim._results.task import Decoding
from qembed_sim._sampling.postselection import with_postselection
from qembed_sim._stim.error_model import error_model
from qembed_sim._stim.size import require_holdable, require_unrollable
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import progress
from qembed_sim._sweep.plan.circuit_files import circuit_subject
from qembed_sim._sweep.plan.decoders import fitted, named_decoders, resolve
from qembed_sim._sweep.plan.designs import Designs
from qembed_sim._sweep.plan.jobs import Direct, Job, Rare, heading_of
from qembed_sim._sweep.plan.memory import MemoryCount
from qembed_sim._sweep.plan.spec import Spec, require_few_tasks
from qembed_sim._sweep.plan.subjects import Subject, about, build_subject, check_early, load_sources
from qembed_sim._sweep.plan.sweep_file import SweepFile
from qembed_sim._sweep.plan.variants import Variant, variants_by_source


@dataclass(frozen=True)
class _Point:
    subject: Subject
    p: float | None  # None if the circuit came with its noise
    circuit: stim.Circuit
    model: stim.DetectorErrorModel


def plan_jobs(
    sweep: SweepFile,
    own_decoders: Mapping[str, sinter.Decoder] | None = None,
    *,
    announce: Callable[[str], None] = lambda _: None,
) -> list[Job]:
    """One job for each subject, p, decoder and way of sampling."""
    spec = sweep.spec
    decoders, makers = named_decoders(spec, own_decoders), _subject_makers(sweep)
    circuits = len(makers) * max(len(spec.p), 1)
    require_few_tasks(circuits * len(decoders) * len(spec.sampling), "the sweep has")

    memory = MemoryCount(len(makers), max(len(spec.p), 1), is_varied=bool(sweep.axes))
    families: dict[str, dict[str, list[_Point]]] = {}
    with progress("building circuits", circuits) as advance:
        for name, make in makers:
            announce(f"building {name}")
            subject = make()
            with about(name):
                series = families.setdefault(subject.family, {}).setdefault(subject.series, [])
                for point in _points(subject, spec, memory):
                    series.append(point)
                    advance()

    jobs: list[Job] = []
    with progress("checking decoders", circuits * len(decoders)) as advance:
        for family, (name, listed) in itertools.product(families.values(), decoders.items()):
            models = [[point.model for point in series] for series in family.values()]
            decoder, decoding = resolve(name, listed, models)
            for point in itertools.chain.from_iterable(family.values()):
                jobs += _jobs(spec, point, decoder, decoding)
                advance()
    _require_distinct(jobs)
    return jobs


def _require_distinct(jobs: list[Job]) -> None:
    first: dict[tuple[str, Direct | Rare], Job] = {}
    for job in jobs:
        if (earlier := first.setdefault((job.id, job.sampler), job)) is not job:
            raise QembedError(f"{earlier.label} and {job.label} are the same task; remove one")


def _subject_makers(sweep: SweepFile) -> list[tuple[str, Callable[[], Subject]]]:
    """Each subject's name and the slow work that builds it. Quick checks are made here."""
    if sweep.spec.circuits:
        variants = variants_by_source(sweep, ["circuit"])["circuit"]
        require_few_tasks(len(sweep.circuit_names) * len(variants), "the sweep has at least")
        return [
            (variant.describe(name), functools.partial(_finished, sweep, name, variant))
            for name in sweep.circuit_names
            for variant in variants
        ]
    sources = load_sources(sweep)
    by_kind = variants_by_source(sweep, [source.builder.kind for source in sources])
    count = sum(len(by_kind[source.builder.kind]) for source in sources)
    require_few_tasks(count * len(sweep.spec.p), "the sweep has at least")
    pairs = [(source, variant) for source in sources for variant in by_kind[source.builder.kind]]
    for source, variant in pairs:
        check_early(source, variant.recipe)
    designs = Designs(pairs)

    def built(index: int) -> Subject:
        (source, variant), design = pairs[index], designs.take(index)
        with about(variant.describe(source.name)):
            return build_subject(source, variant, design)

    return [
        (variant.describe(source.name), functools.partial(built, index))
        for index, (source, variant) in enumerate(pairs)
    ]


def _finished(sweep: SweepFile, name: str, variant: Variant) -> Subject:
    with about(variant.describe(name)):
        return circuit_subject(sweep, name, variant)


def _points(subject: Subject, spec: Spec, memory: MemoryCount) -> Iterator[_Point]:
    ps: Sequence[float | None] = spec.p or [None]
    is_sized = False
    for p in ps:
        circuit = subject.circuit(p or 0)
        if not is_sized:
            require_unrollable(circuit)
        model = error_model(circuit)
        if p != 0 and not is_sized:
            is_sized = True
            memory.take(circuit, model)
            if "rare" in spec.sampling:
                require_holdable(model)
        yield _Point(subject, p, circuit, model)


def _jobs(spec: Spec, point: _Point, decoder: sinter.Decoder, decoding: Decoding) -> Iterator[Job]:
    subject = point.subject
    label, stem = subject.name, subject.file_stem
    if point.p is not None:
        label, stem = f"{label} at p = {point.p}", f"{stem},p={point.p}"
    label = f"{label} with {decoding.name}"
    if isinstance(decoder, Decoder):
        with about(label):
            listed, decoder = decoder, fitted(decoder, point.model)
        if decoder != listed:  # among the settings, the window would split the family's fit
            decoding = replace(decoding, window=decoder.settings()["window"])
    if spec.postselect is not None:
        with about(label):
            decoder = with_postselection(decoder, point.circuit, spec.postselect)
        named = spec.postselect if isinstance(spec.postselect, str) else [*decoder.detectors]
        decoding = replace(decoding, postselect=named)
    task = subject.task(decoding, point.p)
    heading = heading_of(point.circuit, point.model, decoding.name, task.metadata)
    for way in spec.sampling:
        yield Job(
            task=task,
            heading=heading,
            circuit=point.circuit,
            model=point.model,
            decoder=decoder,
            sampler=_sampler(spec, way),
            kinds=subject.failure_kinds,
            qubits=subject.qubits,
            layers=subject.layers,
            label=label,
            file_name=f"{stem}.stim",
            varied=subject.varied | {"sampling": way} if len(spec.sampling) > 1 else subject.varied,
            check=None if spec.skip_distance else subject.check_distance,
        )


def _sampler(spec: Spec, way: str) -> Direct | Rare:
    if way == "rare":
        return Rare(spec.rare_effort, spec.rare_seed)
    assert spec.max_shots is not None
    return Direct(spec.max_shots, spec.max_errors)
