"""The schema. Each field of `Recipe` is a flag of the commands and a key of a sweep file.

Nothing heavy is imported here, since `--help` reads it.
"""
# ruff: noqa: RUF009  (the calls in `Recipe` give fields, not shared defaults)

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from qembed_sim._circuits.gate_sets import GATE_SETS
from qembed_sim._circuits.noise import CIRCUIT_LEVEL, CIRCUIT_RATES, MODELS

# Keys further up in `Recipe`, with the values of each under which a key has an effect.
Needs: TypeAlias = Mapping[str, tuple[str | None, ...]]

TASKS = ("memory", "measure", "program")
EMBEDDINGS = ("layer", "reduce_weight")


@dataclass(frozen=True)
class Key:
    """What a field of `Recipe` says beyond its type and its default.

    Attributes:
        group: "construction", "experiment" or "circuit". A command offers whole groups.
        needs: Where these do not hold, the key is refused.
        passed_to: The calls in `build.py` that get it as a keyword, if it differs from its default.
    """

    group: str
    help: str
    needs: Needs
    passed_to: tuple[str, ...] = ()
    choices: tuple[str, ...] | None = None
    metavar: str | None = None


def _key(default: Any, group: str, help: str, needs: Needs, *passed_to: str, **more: Any) -> Any:
    key = Key(group, help, needs, passed_to, **more)
    return dataclasses.field(default=default, metadata={"key": key})


_BUILT: Needs = {"source": ("code", "embedding", "gadget", "extractor")}
_NO_GADGET: Needs = {"source": ("code", "embedding")}
_EMBEDDED: Needs = {**_NO_GADGET, "embed": (*EMBEDDINGS, "saved")}
_CIRCUIT: Needs = {**_BUILT, "noise": (None, *MODELS)}
_GATES: Needs = {**_CIRCUIT, "gates": tuple(name for name in GATE_SETS if name != "mpp")}
_MEASURE: Needs = {**_NO_GADGET, "task": ("measure",)}
_SURGERY: Needs = {**_MEASURE, "method": ("surgery",)}
_ANY_SURGERY: Needs = {**_SURGERY, "task": ("measure", "program")}
_OPERATOR: Needs = {
    "source": ("code", "embedding", "extractor"),
    "task": ("measure",),
    "method": ("surgery", "extractor", "saved"),
}
_EXTRACTOR: Needs = {**_NO_GADGET, "method": ("extractor",)}
_SEARCH: Needs = {**_NO_GADGET, "method": ("surgery", "extractor")}
_PROGRAM: Needs = {**_BUILT, "task": ("program",)}


def _noises_with(option: str) -> Needs:
    return {"noise": tuple(name for name, model in MODELS.items() if option in model.options)}


def _surgery(default: Any, help: str, needs: Needs = _ANY_SURGERY, **more: Any) -> Any:
    return _key(default, "construction", f"surgery: {help}", needs, "surgery", **more)


def _search(default: Any, help: str, **more: Any) -> Any:
    calls = "surgery", "extractor"
    return _key(default, "construction", f"{', '.join(calls)}: {help}", _SEARCH, *calls, **more)


def _embedding(default: Any, help: str, *methods: str, **more: Any) -> Any:
    needs: Needs = {"source": ("code",), "embed": methods}
    return _key(default, "construction", f"{', '.join(methods)}: {help}", needs, "embed", **more)


@dataclass(frozen=True)
class Recipe:
    """Which construction, experiment, schedule and noise are meant. `settle` makes one."""

    # What it is applied to: a "code", a finished "circuit", or a saved "embedding", "gadget" or
    # "extractor".
    source: str = "code"
    # The keys that have no effect here. They hold their defaults.
    idle: frozenset[str] = frozenset()

    task: str = _key("memory", "experiment", "what to do with the code", _BUILT, choices=TASKS)

    noise: str | None = _key(
        None,
        "circuit",
        "the noise model, which goes with p",
        {},
        choices=(*MODELS, "fault_complex"),
    )
    channel: str | None = _key(
        None, "circuit", "depolarizing (default), bit_flip or independent",
        _noises_with("channel"),
    )  # fmt: skip
    bias: float | None = _key(
        None, "circuit", "pZ / (pX + pY); inf is allowed",
        _noises_with("bias"),
    )  # fmt: skip
    rates: dict[str, float] | None = _key(
        None, "circuit", f"multiples of p for {', '.join(CIRCUIT_RATES)}",
        _noises_with("rates"), metavar="idle=0.1,measure=5",
    )  # fmt: skip
    erasure: float | None = _key(
        None, "circuit", "heralded erasure after two-qubit gates, as a multiple of p",
        _noises_with("rates"),
    )  # fmt: skip
    sector: str | None = _key(
        None, "circuit", "one half of a CSS fault complex", {"noise": ("fault_complex",)},
        choices=("X", "Z"),
    )  # fmt: skip
    gates: str | None = _key(
        None, "circuit", "default: what suits the noise", _CIRCUIT,
        choices=GATE_SETS,
    )  # fmt: skip
    overlap: bool = _key(
        False, "circuit", "reset and measure beside other checks' gates, as bravyi noise does",
        {**_GATES, "noise": (None, *CIRCUIT_LEVEL)},
    )  # fmt: skip
    labels: bool = _key(False, "circuit", "name each detector's check, round and kind", _CIRCUIT)
    schedule_effort: int = _key(
        1, "circuit", "a factor on the search for a gate order; 0 is greedy", _GATES, *TASKS
    )
    schedule_seed: int = _key(0, "circuit", "the seed of that search", _GATES, *TASKS)

    embed: str | None = _key(
        None, "construction", "what to turn the code into first", {"source": ("code",)},
        choices=EMBEDDINGS,
    )  # fmt: skip
    form: str = _embedding("compact", "compact, literal, or for a layer code css", *EMBEDDINGS)
    spacing: int = _embedding(1, "enlarge the grid by this factor", "layer")
    height: int | None = _embedding(None, "more levels, which buy distance", "reduce_weight")
    max_qubits: int | None = _key(
        None,
        "construction",
        "refuse a larger embedding",
        {**_EMBEDDED, "source": ("code", "embedding", "gadget")},
        "embed",
    )

    method: str = _key(
        "surgery", "construction", "how to measure (--logical and --operator imply surgery)",
        _MEASURE, choices=("surgery", "fold", "bell", "extractor"),
    )  # fmt: skip
    logical: list[str] | None = _key(
        None, "construction",
        "a logical product to measure, such as X0*Y1; repeat it to measure several at once",
        _OPERATOR, metavar="Y0",
    )  # fmt: skip
    operator: list[str] | None = _key(
        None, "construction",
        "a physical Pauli to measure; write --operator=-XYXII for a minus sign",
        _OPERATOR, metavar="XYXII",
    )  # fmt: skip
    split: bool = _surgery(False, "the paper's form, with two vertices per Y")
    keep_representative: bool = _surgery(False, "do not look for a lighter operator")
    edges: list[list[int]] | None = _surgery(
        None, "your extra edges, or none", _SURGERY, metavar="0-3,1-4"
    )
    graph: list[list[int]] | None = _surgery(
        None, "all edges, by vertex", _SURGERY, metavar="0-1,1-2"
    )
    prove: bool = _surgery(False, "add edges until expansion proves the distance")
    faces: str = _surgery("cycles", "how cycles are filled", choices=("cycles", "parsimonious"))
    distance: int | None = _search(None, "the code's distance, if you know it", metavar="D")
    max_weight: int | None = _surgery(None, "the check weight and degree to stay within")
    effort: int = _search(1, "a factor on the length of every search")
    seed: int = _search(0, "the seed of the randomized searches")
    modular: bool = _surgery(False, "a gadget in each block, joined by bridges")
    group: list[str] | None = _key(
        None, "construction",
        "extractor: a logical product; repeat it, and only their products can be measured",
        _EXTRACTOR, metavar="X0",
    )  # fmt: skip
    max_degree: int | None = _key(
        None, "construction", "extractor: the most couplers on a qubit", _EXTRACTOR, "extractor"
    )
    flags: str = _key(
        "auto", "construction", "extractor: whether it has flag qubits", _EXTRACTOR,
        choices=("auto", "yes", "no"),
    )  # fmt: skip
    involution: list[int] | None = _key(
        None, "construction", "fold: the image of each qubit", {**_MEASURE, "method": ("fold",)},
        "fast_surgery", metavar="0,2,1",
    )  # fmt: skip
    meta_checks: bool = _key(
        True, "construction", "fold, bell: leave the meta-checks out",
        {**_MEASURE, "method": ("fold", "bell")}, "fast_surgery",
    )  # fmt: skip

    rounds: int | str = _key(
        "d", "experiment", "noisy rounds, or those of each merge: a number, d, 2d or d/3", _BUILT
    )
    size: str = _key(
        "source", "experiment", "the code whose distance is d", _EMBEDDED,
        choices=("source", "embedded"),
    )  # fmt: skip
    basis: str | None = _key(
        None, "experiment", "memory: prepare and read out with noise",
        {**_CIRCUIT, "task": ("memory",)}, "memory", choices=("X", "Z"),
    )  # fmt: skip
    ancilla: str = _key(
        "hold", "experiment", "measure: reset is the paper's algorithm",
        {**_CIRCUIT, "task": ("measure",)}, "measure",
        choices=("hold", "reset"),
    )  # fmt: skip
    program: str | None = _key(
        None, "experiment", "a Stim circuit on the logical qubits, or a .qasm file", _PROGRAM,
        metavar="FILE",
    )  # fmt: skip
    magic: str | None = _key(
        None, "experiment",
        "the T states of a QASM file: bare, cultivation, cultivation:5 or stated:ERROR:ROUNDS:CODE",
        _PROGRAM, metavar="SOURCE",
    )  # fmt: skip
    precision: float | None = _key(
        None, "experiment", "the error of all rotations of a QASM file together (default: 1e-6)",
        _PROGRAM,
    )  # fmt: skip
    boundaries: str = _key(
        "noisy", "experiment", "program: ideal shows every logical error in one circuit",
        _PROGRAM, "program", choices=("noisy", "ideal"),
    )  # fmt: skip
    share_merges: bool = _key(
        True, "experiment", "program: give each target a merge of its own", _PROGRAM, "program"
    )
    transversal: bool = _key(
        True, "experiment", "program: prepare and read whole blocks by merges", _PROGRAM, "program"
    )
    idle_rounds: int = _key(
        1, "experiment", "program: the plain rounds between two operations", _PROGRAM, "program"
    )
    extraction: str = _key(
        "auto", "experiment", "flagged adds flag qubits against hooks, and auto only if they pay",
        _GATES, *TASKS, choices=("auto", "bare", "flagged"),
    )  # fmt: skip

    def options(self, call: str) -> dict[str, Any]:
        """The keywords for one of the calls in `build.py`."""
        return {
            name: getattr(self, name)
            for name, key in KEYS.items()
            if call in key.passed_to and getattr(self, name) != DEFAULTS[name]
        }


_FIELDS = [field for field in dataclasses.fields(Recipe) if field.metadata]
KEYS: dict[str, Key] = {field.name: field.metadata["key"] for field in _FIELDS}
DEFAULTS: dict[str, Any] = {field.name: field.default for field in _FIELDS}
TYPES: dict[str, Any] = {field.name: field.type for field in _FIELDS}
