"""Carrying a recipe out: from a code to its embedding, gadget, experiment and circuit."""

import functools
import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import stim

from qembed_sim._algebra.paulis import PauliLike
from qembed_sim._algorithms.reading.load import load_algorithm
from qembed_sim._certify.dispatch import distance
from qembed_sim._certify.loss import DistanceCheck, check_distance
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import Embedding, Gadget
from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._embedding.fast import fast_surgery
from qembed_sim._embedding.layers.layer_code import layer_code
from qembed_sim._embedding.layers.reduce_weight import reduce_weight
from qembed_sim._embedding.surgery.build import surgery
from qembed_sim._extraction.fixed.build import extractor
from qembed_sim._formats.load import is_family, load_code
from qembed_sim._programs.experiment import Experiment
from qembed_sim._programs.fault_complex import FaultComplex
from qembed_sim._programs.logical.algorithm import Algorithm
from qembed_sim._programs.lost_distance import LostDistance
from qembed_sim._programs.machine import hardware_for, machine_for
from qembed_sim._programs.magic import MagicSource
from qembed_sim._programs.measurement import logical_measurement
from qembed_sim._programs.memory import memory
from qembed_sim._programs.program import logical_program
from qembed_sim._recipes.keys import Recipe
from qembed_sim._recipes.settle import noise_at
from qembed_sim._stim.files import read_circuit
from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import PathLike, user_path
from qembed_sim._support.progress import working

MAX_QUICKLY_SEARCHED = 1000  # qubits of a code whose distance `gen` looks for unasked

_FLAGS = {"auto": None, "yes": True, "no": False}
_QASM_SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".oq3")
_Made = TypeVar("_Made")


@dataclass(frozen=True)
class CodeSize:
    """A code's d. `origin` is "proof", "search", "family" or "length"."""

    d: int
    origin: str


@dataclass(frozen=True, eq=False)
class Design:
    """A recipe's experiment, ready to give its circuit at any p."""

    recipe: Recipe
    experiment: Experiment

    def circuit(self, p: float) -> stim.Circuit:
        if self.recipe.noise == "fault_complex":
            return self.fault_complex.to_circuit(p)
        return self._compile(p)[0]

    def check_distance(self, circuit: stim.Circuit, p: float, expected: int) -> DistanceCheck:
        """A quick search in its circuit at this p for a logical fault lighter than expected."""
        if self.recipe.noise == "fault_complex":
            return check_distance(circuit, self.fault_complex, expected)
        with working("searching for lost distance"):
            found = check_distance(circuit, self.experiment, expected)
            known = None if found.lost else self._compile(p)[1]()
        # In a large circuit that search can miss a fault which the gate order's own has met.
        if known is not None and known.is_certain and known.at_most < expected:
            return DistanceCheck(expected, known.at_most, known.cause, known.remedy)
        return found

    def with_extraction(self, name: str) -> "Design":
        experiment = replace(self.experiment, _choice=replace(self.experiment._choice, name=name))
        return Design(replace(self.recipe, extraction=experiment.extraction), experiment)

    def _compile(self, p: float) -> tuple[stim.Circuit, Callable[[], LostDistance | None]]:
        recipe, noise = self.recipe, noise_at(self.recipe, p)
        return self.experiment._compile(noise, recipe.gates, None, recipe.overlap, recipe.labels)

    @functools.cached_property
    def fault_complex(self) -> FaultComplex:
        return self.experiment._fault_complex(self.recipe.sector, to_write=True)


def load_source(
    name: PathLike, hz: PathLike | None, format: str | None, max_qubits: int | None
) -> StabilizerCode | Embedding | Extractor:
    """What `load_code` reads, or a saved embedding of at most `max_qubits` qubits."""
    if is_family(name):
        return load_code(name, hz, format=format)
    # The readers of files take a third of a second to import.
    from qembed_sim._formats.native.embeddings import is_embedding_file, load_embedding

    if not is_embedding_file(name):
        return load_code(name, hz, format=format)
    if hz is not None or format not in (None, "json"):
        raise QembedError(
            f"{name} is a saved embedding, but hz and format are for codes; drop them"
        )
    return load_embedding(name, **({} if max_qubits is None else {"max_qubits": max_qubits}))


def with_noise(circuit: stim.Circuit, recipe: Recipe, p: float) -> stim.Circuit:
    """A finished circuit under the recipe's noise."""
    noise = noise_at(recipe, p)
    if noise is None:
        raise QembedError("a finished circuit has no fault complex; use circuit-level noise")
    return noise.apply(circuit)


class Builder:
    """Applies recipes to one code or saved embedding. What two recipes share is built once.

    Args:
        folder: Where the path of a program starts.
    """

    def __init__(
        self, source: StabilizerCode | Embedding | Extractor, folder: PathLike = ""
    ) -> None:
        self._saved = None if isinstance(source, StabilizerCode) else source
        self.code = source if isinstance(source, StabilizerCode) else source.source
        self._folder = folder
        self._made: dict[Hashable, Any] = {}

    @property
    def kind(self) -> str:
        """The `source` of its recipes."""
        if self._saved is None:
            return "code"
        if isinstance(self._saved, Extractor):
            return "extractor"
        return "gadget" if isinstance(self._saved, Gadget) else "embedding"

    def embedding(self, recipe: Recipe) -> Embedding | None:
        """What the code is turned into before anything is measured."""
        if recipe.embed is None:
            return None if isinstance(self._saved, Gadget | Extractor) else self._saved
        construct = layer_code if recipe.embed == "layer" else reduce_weight
        return self._once(construct, self.code, **recipe.options("embed"))

    def data_code(self, recipe: Recipe) -> StabilizerCode:
        embedding = self.embedding(recipe)
        return self.code if embedding is None else embedding.code

    def extractor(self, recipe: Recipe) -> Extractor | None:
        if recipe.method != "extractor":
            return self._saved if isinstance(self._saved, Extractor) else None
        options = recipe.options("extractor") | {"flags": _FLAGS[recipe.flags]}
        if recipe.group:
            options["logicals"] = self._lifted(recipe, map(self.code.logical, recipe.group))
        return self._once(extractor, self.data_code(recipe), **options)

    def gadget(self, recipe: Recipe) -> Gadget:
        if isinstance(self._saved, Gadget):
            return self._saved
        code = self.data_code(recipe)
        if recipe.method in ("fold", "bell"):
            options = recipe.options("fast_surgery")
            return self._once(fast_surgery, code, method=recipe.method, **options)
        named = recipe.operator or map(self.code.logical, recipe.logical or [])
        operators = self._lifted(recipe, named)
        if hardware := self.extractor(recipe):
            return hardware.gadget(operators)
        return self._once(surgery, code, operator=operators, **recipe.options("surgery"))

    def construction(self, recipe: Recipe) -> Embedding | Extractor | None:
        """The last thing that the recipe builds on the code."""
        if recipe.task == "measure":
            return self.gadget(recipe)
        return self.extractor(recipe) or self.embedding(recipe)

    def size(self, recipe: Recipe) -> CodeSize:
        return self._once(_size, self._sized_code(recipe))

    def expected_distance(self, recipe: Recipe) -> int | None:
        """The d that a circuit should keep, if it is known or a quick search can tell."""
        code = self._sized_code(recipe)
        known = recipe.distance or code.family.distance
        if known is not None or code.k == 0 or code.n > MAX_QUICKLY_SEARCHED:
            return known
        return distance(code, trials=50, budget=0).upper

    def rounds(self, recipe: Recipe) -> int:
        if isinstance(recipe.rounds, int):
            return recipe.rounds
        times, _, over = recipe.rounds.replace("/", "").partition("d")
        rounds = int(times or 1) * self.size(recipe).d / int(over or 1)
        return max(1, int(rounds + 0.5))

    def program(self, recipe: Recipe) -> stim.Circuit | Algorithm:
        path = user_path(str(recipe.program), self._folder)
        if path.suffix.lower() in _QASM_SUFFIXES:
            return self.algorithm(recipe)
        if recipe.precision is not None:
            raise QembedError(f"precision is for a .qasm file, not {recipe.program}; leave it out")
        return read_circuit(path)

    def algorithm(self, recipe: Recipe) -> Algorithm:
        options = {} if recipe.precision is None else {"precision": recipe.precision}
        return self._once(load_algorithm, user_path(str(recipe.program), self._folder), **options)

    def magic(self, recipe: Recipe) -> MagicSource | None:
        if recipe.magic is None:
            return None
        name, *parts = (each.strip() for each in recipe.magic.split(":", 3))
        try:
            match name.lower(), parts:
                case "bare", []:
                    return MagicSource.bare()
                case "cultivation", [] | [_]:
                    return MagicSource.cultivation(*map(int, parts))
                case "stated", [error, rounds, block]:
                    code = load_code(block if is_family(block) else user_path(block, self._folder))
                    return MagicSource.stated(code, float(error), int(rounds))
        except QembedError:
            raise
        except ValueError:  # a number that is none
            pass
        raise QembedError(
            "magic must be bare, cultivation, cultivation:5 or, with an error, rounds and a code, "
            f"like stated:1e-6:20:steane, not {recipe.magic!r}"
        )

    def design(self, recipe: Recipe) -> Design:
        options = recipe.options(recipe.task)
        options["rounds"] = self.rounds(recipe)
        if "extraction" in recipe.idle:  # without gates, no flag needs a place in the record
            options["extraction"] = "bare"
        if recipe.task == "measure":
            experiment = logical_measurement(self.gadget(recipe), **options)
        elif recipe.task == "program":
            code, program, magic = self.data_code(recipe), self.program(recipe), self.magic(recipe)
            hardware = self.extractor(recipe)
            if recipe.method == "extractor" and isinstance(program, Algorithm):
                machine, key = machine_for(program, code, magic), (id(program), id(hardware))
                whole = functools.partial(hardware_for, machine, hardware)
                hardware = self._kept((*key, recipe.magic), whole)
            shape = {} if hardware else recipe.options("surgery")
            options |= {"modular": shape.pop("modular", False), "surgery_options": shape}
            experiment = logical_program(code, program, extractor=hardware, magic=magic, **options)
        else:
            experiment = memory(self.data_code(recipe), extractor=self.extractor(recipe), **options)
        return Design(recipe, experiment)

    def _lifted(self, recipe: Recipe, operators: Iterable[PauliLike]) -> list[PauliLike]:
        embedding = self.embedding(recipe)
        return list(map(embedding.lift, operators) if embedding else operators)

    def _sized_code(self, recipe: Recipe) -> StabilizerCode:
        return self.data_code(recipe) if recipe.size == "embedded" else self.code

    def _once(
        self, make: Callable[..., _Made], given: StabilizerCode | Path, **options: Any
    ) -> _Made:
        key = repr((make, given if isinstance(given, Path) else id(given), options))
        return self._kept(key, lambda: make(given, **options))

    def _kept(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        """A key may hold an id, since all that is made here lives as long as the builder."""
        if key not in self._made:
            self._made[key] = make()
        made: _Made = self._made[key]
        return made


def _size(code: StabilizerCode) -> CodeSize:
    if re.fullmatch(r"repetition:d=\d+", code.family.name or ""):  # its quantum distance is 1
        return CodeSize(code.n, "length")
    if code.family.distance is not None:
        return CodeSize(code.family.distance, "family")
    found = distance(code)
    is_proved = found.exact and found.assumed_distance is None
    return CodeSize(found.upper, "proof" if is_proved else "search")
