"""The keys of a sweep file: the sweep's own, and those that it hands to the recipe."""

import functools
from collections import Counter
from typing import Annotated, Any, Literal

import pydantic

from qembed_sim._recipes.keys import KEYS, TYPES
from qembed_sim._support.errors import QembedError, require_choice

MAX_TASKS = 500_000  # even the smallest would not fit in 4 GB
UNSET = "default"  # among the values of an axis, leaves its key out

_Count = Annotated[int, pydantic.Field(ge=1, le=10**18)]
_NOT_EMPTY = pydantic.Field(min_length=1)
# These are lists already, and mean the same under [vary].
_OWN_AXES = ("codes", "circuits", "p", "decoders", "sampling")
# The keys of a recipe that the cost of an algorithm depends on, and the sweep's own that it takes.
COST_KEYS = (
    *("program", "magic", "precision", "method", "rounds", "noise", "bias", "rates", "erasure"),
    *("embed", "form", "spacing", "height", "size", "max_qubits"),
)
_OWN_COST_KEYS = ("version", "base_dir", "task", "codes", "p", "rare_effort", "rare_seed")


class _Table(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(strict=True, frozen=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config.get("extra") != "allow":
            for key in given:
                require_choice("key", key, cls.model_fields)
        return given


class CodeEntry(_Table):
    code: str | None = None
    hx: str | None = None
    hz: str | None = None
    format: str | None = None
    family: str | None = None

    @pydantic.model_validator(mode="after")
    def _require_one_source(self) -> "CodeEntry":
        given = [key for key in ("code", "hx", "hz") if getattr(self, key) is not None]
        if given not in (["code"], ["hx", "hz"]):
            raise QembedError(f"a code needs either code, or both hx and hz, but has {given}")
        return self


class DecoderEntry(_Table):
    """Every other key is a setting of the decoder."""

    model_config = pydantic.ConfigDict(extra="allow")
    decoder: str
    name: str | None = None


class Spec(_Table):
    """What is sampled, and for how long. Only axes and `postselect` enter a task's identity."""

    version: Literal[1] = 1
    base_dir: str = ""
    codes: Annotated[list[CodeEntry], _NOT_EMPTY] = []
    circuits: Annotated[list[str], _NOT_EMPTY] = []
    p: Annotated[list[float], _NOT_EMPTY] = []
    decoders: Annotated[list[DecoderEntry], _NOT_EMPTY] | None = None
    sampling: Annotated[list[str], _NOT_EMPTY] = ["direct"]
    max_shots: _Count | None = None
    max_errors: _Count | None = None
    rare_effort: Annotated[int, pydantic.Field(ge=1, le=10_000)] = 1  # as in estimate_rate
    rare_seed: Annotated[int, pydantic.Field(ge=0)] = 0
    postselect: Any = None  # as in estimate_rate
    skip_distance: bool = False
    per: Literal["shot", "round"] = "shot"  # of its fit and its plot

    @pydantic.field_validator(*_OWN_AXES, mode="before")
    @classmethod
    def _expand_shorthand(cls, given: Any, info: pydantic.ValidationInfo) -> Any:
        items = given if isinstance(given, list) else [given]
        require_few_tasks(len(items), f"{info.field_name} alone gives")
        key = {"codes": "code", "decoders": "decoder"}.get(str(info.field_name))
        return [{key: item} if key and isinstance(item, str) else item for item in items]

    @pydantic.field_validator("max_shots", "max_errors", mode="before")
    @classmethod
    def _accept_whole_floats(cls, given: Any) -> Any:
        return int(given) if isinstance(given, float) and given.is_integer() else given

    @pydantic.field_validator("p")
    @classmethod
    def _round_as_stim_does(cls, given: list[float]) -> list[float]:
        rounded = [float(f"{p:.6g}") for p in given]
        for p, count in Counter(rounded).items():
            if not 0 <= p <= 1:
                raise QembedError(f"p must be a probability, not {p}")
            if count > 1:
                raise QembedError(f"p lists {p} twice, to six digits; remove one")
        return rounded

    @pydantic.model_validator(mode="after")
    def _check(self) -> "Spec":
        for way, count in Counter(self.sampling).items():
            require_choice("sampling", way, ("direct", "rare"))
            if count > 1:
                raise QembedError(f"sampling lists {way!r} twice; remove one")
        if self.codes and self.circuits:
            raise QembedError("circuits stands in place of task and codes; give one or the other")
        if not self.codes and not self.circuits:
            raise QembedError("the key codes is missing; give it, or circuits")
        if "direct" in self.sampling and self.max_shots is None:
            raise QembedError("the key max_shots is missing")
        rare_keys = self.model_fields_set & {"rare_effort", "rare_seed"}
        if rare_keys and "rare" not in self.sampling:
            raise QembedError(f'{min(rare_keys)} applies only with sampling = "rare"; remove it')
        return self


def require_few_tasks(count: int, cause: str) -> None:
    if count > MAX_TASKS:
        raise QembedError(
            f"{cause} {count:,} tasks, past the limit of {MAX_TASKS:,}; list fewer values"
        )


def parse_table(table: dict[str, Any]) -> tuple[Spec, dict[str, Any], dict[str, list[Any]]]:
    """The sweep's own keys, the recipe's plain keys, and its axes. A rate is `rates.NAME`."""
    known = [*Spec.model_fields, *KEYS]
    for key in table:
        require_choice("key", key, [*known, "vary"])
    plain = {key: value for key, value in table.items() if key != "vary"}
    varied = table.get("vary", {})
    if not isinstance(varied, dict):
        raise QembedError("vary must be a table: write [vary], and below it rounds = [1, 3]")
    axes: dict[str, list[Any]] = {}
    for key, values in flatten_rates(varied).items():
        require_choice("key under [vary]", key.partition(".")[0], known)
        if key in plain or key in flatten_rates(plain):
            raise QembedError(f"{key} is given twice, once under [vary]; remove one")
        if key in _OWN_AXES:
            plain[key] = values
        elif key == "postselect":
            raise QembedError("postselect cannot vary; run a sweep for each value, in one folder")
        elif key in Spec.model_fields:
            raise QembedError(f"{key} changes no task, so it cannot vary; move it above [vary]")
        elif not isinstance(values, list) or not values:
            raise QembedError(
                f"{key} under [vary] must be a list of values; if it is not to vary, move it "
                "above [vary]"
            )
        else:
            axes[key] = [None if value == UNSET else _checked(key, value) for value in values]
    own = {key: plain.pop(key) for key in Spec.model_fields if key in plain}
    spec = _validated(Spec.model_validate, own)
    fixed = flatten_rates({key: _checked(key, value) for key, value in plain.items()})
    if None in axes.get("noise", ()):
        raise QembedError(f'noise has no default; take "{UNSET}" out of its list under [vary]')
    given = {*fixed, *axes, *spec.model_fields_set}
    missing = [key for key in ("task", "noise", "p") if key not in given]
    if spec.codes and missing:
        raise QembedError(f"the key {missing[0]} is missing")
    if ("noise" in given) != ("p" in given):
        raise QembedError("noise and p go together; give both, or neither for noisy circuits")
    return spec, fixed, axes


def as_program(table: dict[str, Any]) -> dict[str, Any]:
    """The table of a sweep of resources, as that of a program whose rates are estimated."""
    varied = table.get("vary")
    for key in [*table, *(varied if isinstance(varied, dict) else ())]:
        if key != "vary":
            require_choice('key with task = "resources"', key, [*_OWN_COST_KEYS, *COST_KEYS])
    return table | {"task": "program", "sampling": "rare"}


def flatten_rates(table: dict[str, Any]) -> dict[str, Any]:
    """Write a table of rates as the keys `rates.NAME`, so that each can vary on its own."""
    rates = table.get("rates")
    if not isinstance(rates, dict):
        return table
    others = {key: value for key, value in table.items() if key != "rates"}
    return others | {f"rates.{name}": rate for name, rate in rates.items()}


def _checked(key: str, value: Any) -> Any:
    """A value of one of the recipe's keys, as its type has it."""
    if key.startswith("rates."):
        return _validated(_validator(float), value, key)
    if TYPES[key] == list[str] | None:
        if value == []:
            raise QembedError(f"{key} = [] names nothing; list at least one")
        value = value if isinstance(value, list) else [value]
    if choices := KEYS[key].choices:
        require_choice(key, value, choices)
    # A union would give a complaint for each of its members, and `settle` has a better one.
    return value if key == "rounds" else _validated(_validator(TYPES[key]), value, key)


@functools.cache
def _validator(kind: Any) -> Any:
    return pydantic.TypeAdapter(kind, config=pydantic.ConfigDict(strict=True)).validate_python


def _validated(validate: Any, value: Any, key: str = "") -> Any:
    try:
        return validate(value)
    except pydantic.ValidationError as error:
        complaints = [_complaint(each, key) for each in error.errors()[:5]]
        raise QembedError("; ".join(complaints)) from None


def _complaint(error: Any, key: str) -> str:
    key += "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    key, value = key.removeprefix("."), f"{error['input']!r:.80}"
    if error["type"] == "missing":
        return f"the key {key} is missing"
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
        return f"in {key}, {cause}" if "[" in key else cause
    if error["type"] == "model_type":
        return f"{key} = {value} must be a name or a table"
    return f"{key} = {value}: {error['msg'][0].lower()}{error['msg'][1:]}"
