"""Each code of a sweep, with the experiment on it. Nothing here depends on p."""

import contextlib
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import stim

from qembed_sim._certify import distance
from qembed_sim._codes.families.catalogue import FAMILIES
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._embedding.fast import fast_surgery
from qembed_sim._embedding.layers.layer_code import layer_code
from qembed_sim._embedding.layers.reduce_weight import reduce_weight
from qembed_sim._embedding.surgery.build import surgery
from qembed_sim._errors import QembedError, require_choice
from qembed_sim._formats.load import is_family, load_code
from qembed_sim._programs.experiment import Experiment
from qembed_sim._programs.fault_complex import FaultComplex
from qembed_sim._programs.measurement import logical_measurement
from qembed_sim._programs.memory import memory
from qembed_sim._sweep.spec import CodeEntry, Spec

_REFERENCE_P = 0.001  # the circuit at this p stands for the whole curve


@dataclass(frozen=True, eq=False)
class Source:
    code: StabilizerCode
    name: str  # tells the codes of a sweep apart
    family: str  # codes that share it are fitted together
    short_name: str  # for the names of circuit files


@dataclass(frozen=True, eq=False)
class Subject:
    spec: Spec
    experiment: Experiment | FaultComplex
    metadata: dict[str, Any]

    def circuit(self, p: float) -> stim.Circuit:
        return _circuit(self.spec, self.experiment, p)


@contextlib.contextmanager
def about(name: str) -> Iterator[None]:
    """Say which of a sweep's many parts an error concerns."""
    try:
        yield
    except QembedError as error:
        raise QembedError(f"{name}: {error}") from None


def load_sources(spec: Spec, folder: Path) -> list[Source]:
    """Load every code, and check what is quick to check, before anything slow is built."""
    sources: list[Source] = []
    for entry in spec.codes:
        source = _load(entry, folder)
        with about(source.name):
            if source.name in [earlier.name for earlier in sources]:
                raise QembedError("codes lists it twice; remove one")
            if source.code.k == 0:
                raise QembedError("the code has k = 0, so no shot can fail; remove it")
            for product in spec.logical or []:
                source.code.logical(product)
        sources.append(source)
    return sources


def build_subject(spec: Spec, source: Source) -> Subject:
    code, settings = source.code, spec.settings()
    d, origin = _size(code)
    rounds = d if settings["rounds_rule"] == "d" else settings["rounds_rule"]
    blocks = 2 if spec.method == "bell" else 1
    metadata = {"code": source.name, "family": source.family, "d": d, "rounds": rounds}
    metadata |= {"n": blocks * code.n, "k": blocks * code.k}
    metadata |= {"d_proved": origin == "proof", "d_source": origin}

    operators: list[Any] = spec.operator or [code.logical(each) for each in spec.logical or []]
    if spec.embed:
        construction = layer_code if spec.embed == "layer" else reduce_weight
        embedding = construction(code, form=settings["form"])
        code, operators = embedding.code, [embedding.lift(each) for each in operators]
        metadata["n_embedded"] = blocks * code.n
    if spec.task == "memory":
        experiment = memory(code, rounds=rounds, basis=spec.basis)
    else:
        gadget = _gadget(spec, code, operators)
        experiment = logical_measurement(gadget, rounds=rounds, ancilla=spec.ancilla)

    is_complex = spec.noise == "fault_complex"
    sampled = experiment.fault_complex(sector=spec.sector) if is_complex else experiment
    reference = _circuit(spec, sampled, _REFERENCE_P)
    metadata |= {
        "qembed": 1,  # the version of this metadata
        "circuit": hashlib.sha256(str(reference).encode()).hexdigest()[:12],
        "observables": reference.num_observables,
        "outcomes": 0 if is_complex else experiment.num_outcomes,
    }
    return Subject(spec, sampled, settings | metadata)


def _circuit(spec: Spec, experiment: Experiment | FaultComplex, p: float) -> stim.Circuit:
    if isinstance(experiment, FaultComplex):
        return experiment.to_circuit(p)
    return experiment.to_circuit(spec.noise_at(p), gates=spec.gates)


def _gadget(spec: Spec, code: StabilizerCode, operators: list[Any]) -> Gadget:
    if spec.is_surgery:
        return surgery(code, operators, split=spec.split)
    return fast_surgery(code, method=spec.method)


def _load(entry: CodeEntry, folder: Path) -> Source:
    written = str(entry.code or entry.hx)
    if entry.hz is None and is_family(written):
        code = load_code(written, format=entry.format)
        name = code.family.name or written
        family = re.sub(r":d=\d+", "", name)
        return Source(code, name, entry.family or family, family.partition(":")[0])
    path = folder / Path(written).expanduser()
    if not path.exists() and re.fullmatch(r"\w+(:.+)?", written):
        require_choice("code family or file", written.partition(":")[0], FAMILIES)
    hz = None if entry.hz is None else folder / Path(entry.hz).expanduser()
    code = load_code(path, hz, format=entry.format)
    name = written if entry.hz is None else f"{written}+{entry.hz}"
    # Files whose names differ only in their numbers, as hgp_3.txt and hgp_5.txt do, are a family.
    return Source(code, name, entry.family or re.sub(r"\d+", "#", name), Path(written).stem)


def _size(code: StabilizerCode) -> tuple[int, str]:
    """The code's d, and where that comes from."""
    if re.fullmatch(r"repetition:d=\d+", code.family.name or ""):  # its quantum distance is 1
        return code.n, "length"
    if code.family.distance is not None:
        return code.family.distance, "family"
    found = distance(code)
    return found.upper, "proof" if found.exact and found.assumed_distance is None else "search"
