"""The flags that commands share: which code, and a flag for each key of the recipe."""

import argparse
import types
from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Any, get_args

from qembed_sim._recipes.keys import DEFAULTS, EMBEDDINGS, KEYS, TYPES, Recipe
from qembed_sim._support import files as _files
from qembed_sim._support.errors import QembedError

if TYPE_CHECKING:
    from qembed_sim._recipes.build import Builder


def add_code(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help="a family such as toric:d=5, or a file")
    parser.add_argument("--hz", metavar="FILE", help="the Z checks, when CODE holds the X checks")
    parser.add_argument("--format", help="how to read the file, where that is ambiguous")


def add_recipe(
    parser: argparse.ArgumentParser, *groups: str, required: Collection[str] = ()
) -> None:
    """Add the flags of these groups of keys."""
    for group in groups:
        names = [name for name, key in KEYS.items() if key.group == group]
        add_keys(parser.add_argument_group(group), names, required)


def add_keys(parser: Any, names: Iterable[str], required: Collection[str] = ()) -> None:
    """Add a flag for each key. Its value is None unless it is given."""
    for name in names:
        key, kind = KEYS[name], _without_none(TYPES[name])
        shared = {"dest": name, "help": key.help, "required": name in required}
        if kind is bool:
            flag = f"--no_{name}" if DEFAULTS[name] else f"--{name}"
            parser.add_argument(flag, action="store_const", const=not DEFAULTS[name], **shared)
            continue
        parser.add_argument(
            f"--{name}",
            action="append" if kind == list[str] else "store",
            type=_PARSERS[kind],
            # Where nothing is measured, --method names the construction, as --embed does.
            choices=(*(key.choices or ()), *EMBEDDINGS) if name == "method" else key.choices,
            metavar=key.metavar,
            **shared,
        )
        if name == "noise":  # a list in a sweep, and so no key of the recipe
            parser.add_argument(
                "--p", type=float, required=name in required, help="the strength of the noise"
            )


def given_keys(args: argparse.Namespace, *groups: str) -> dict[str, Any]:
    """The keys whose flags were given: all, or those of some groups."""
    names = [name for name, key in KEYS.items() if not groups or key.group in groups]
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def read_recipe(
    args: argparse.Namespace, *, also_used: Collection[str] = ()
) -> tuple["Builder", Recipe]:
    """The code and what the flags ask for. `also_used` are keys that the command itself reads."""
    from qembed_sim._recipes.build import Builder, load_source

    builder = Builder(load_source(args.code, args.hz, args.format, args.max_qubits))
    return builder, settled(args, builder.kind, also_used)


def settled(args: argparse.Namespace, source: str, also_used: Collection[str] = ()) -> Recipe:
    """The recipe of the flags. A flag that would be ignored is refused."""
    from qembed_sim._recipes import settle

    given = given_keys(args)
    if ("noise" in given) != (getattr(args, "p", None) is not None):
        raise QembedError("--noise and --p go together; give both, or neither for no noise")
    if given.get("method") in EMBEDDINGS:
        if clashes := given.keys() & {"logical", "operator", "embed"}:
            raise QembedError(
                f"--{min(clashes)} applies to --method surgery, not to {given['method']}; to "
                f"measure in the new code, write --embed {given['method']} in place of --method"
            )
        given["embed"] = given.pop("method")
    has_method = given.get("method") not in (None, "extractor")
    is_measuring = source == "gadget" or has_method or given.keys() & {"logical", "operator"}
    task = "measure" if is_measuring else "memory"
    if "program" in given:
        task = "program"
    implied = () if given.keys() & {"task", "program"} else ("task",)
    recipe = settle.settle({"task": task} | given, source)
    for name, value in given.items():
        if settle.is_ignored(name, value, recipe) and name not in also_used:
            raise QembedError(settle.why_idle(name, recipe, settle.FLAGS, implied))
    settle.require_complete(recipe, settle.FLAGS)
    if "noise" in given:
        settle.noise_at(recipe, args.p)  # refuses a wrong p before anything slow is built
    return recipe


def require_new_output(args: argparse.Namespace, flag: str = "out") -> None:
    """Refuse an output that would overwrite one of the command's own inputs."""
    inputs = (args.code, args.hz, getattr(args, "program", None))
    _files.require_new_output(getattr(args, flag), inputs, flag=f"--{flag}")


def _without_none(kind: Any) -> Any:
    is_optional = isinstance(kind, types.UnionType) and type(None) in get_args(kind)
    return get_args(kind)[0] if is_optional else kind


def _listed(example: str, read: Callable[[list[str]], Any]) -> Callable[[str], Any]:
    """A parser for items divided by commas."""

    def parse(text: str) -> Any:
        try:
            return read([] if text in ("", "none") else text.split(","))
        except ValueError:
            raise argparse.ArgumentTypeError(f"write it like {example}, not {text!r}") from None

    return parse


def _pairs(items: list[str]) -> list[list[int]]:
    return [[int(first), int(second)] for first, second in (item.split("-") for item in items)]


def _table(items: list[str]) -> dict[str, float]:
    table = {name.strip(): float(value) for name, value in (item.split("=") for item in items)}
    if len(table) < len(items):
        raise ValueError("a name is given twice")
    return table


def _number_or_text(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text


_PARSERS: dict[Any, Callable[[str], Any]] = {
    str: str,
    int: int,
    float: float,
    int | str: _number_or_text,
    list[str]: str,
    list[int]: _listed("0,2,1", lambda items: list(map(int, items))),
    list[list[int]]: _listed("0-3,1-4", _pairs),
    dict[str, float]: _listed("idle=0.1,measure=5", _table),
}
