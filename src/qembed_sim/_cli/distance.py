"""qembed distance"""

import argparse
import json
from pathlib import Path
from typing import Any

import qembed_sim as qe
from qembed_sim._cli import options
from qembed_sim._recipes.keys import KEYS
from qembed_sim._support.errors import QembedError

_STIM_FORMATS = ("stim", "dem")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "With --noise, it bounds the distance of the circuit that gen would write. CODE may also "
        "be a .stim circuit or a .dem error model; for a file of another name, give --format stim "
        "or --format dem."
    )
    options.add_code(parser)
    add = parser.add_argument
    add("--trials", type=int, help="trials of the search for a witness (default: up to 500)")
    add("--budget", type=_steps, help="steps of the exhaustive search (default: 1e8; 0 skips it)")
    add("--json", action="store_true", help="print JSON")
    options.add_recipe(parser, "construction", "experiment", "circuit")


def run(args: argparse.Namespace) -> None:
    effort = {key: getattr(args, key) for key in ("trials", "budget", "seed")}
    given = {key: value for key, value in effort.items() if value is not None}
    kind = args.format or Path(args.code).suffix.lower().removeprefix(".")
    if kind in _STIM_FORMATS:
        result = qe.distance(_read_stim(args, kind), **given)
    elif options.given_keys(args, "experiment", "circuit") or args.p is not None:
        result = qe.distance(_build_experiment(args), **given)
    else:
        builder, recipe = options.read_recipe(args, also_used=("distance", "seed"))
        subject = builder.construction(recipe) or builder.code
        result = qe.distance(subject, code_distance=args.distance, **given)
    keys = ("lower", "upper", "exact", "assumed_distance", "lower_reason", "upper_reason", "faults")
    print(json.dumps({key: getattr(result, key) for key in keys}) if args.json else result)


def _build_experiment(args: argparse.Namespace) -> Any:
    if args.noise is None:
        raise QembedError("an experiment's distance counts faults; add --noise sd6 --p 0.001")
    builder, recipe = options.read_recipe(args, also_used=("seed",))
    design = builder.design(recipe)
    return design.fault_complex if recipe.noise == "fault_complex" else design.circuit(args.p)


def _read_stim(args: argparse.Namespace, kind: str) -> Any:
    from qembed_sim._stim.files import read_circuit, read_error_model

    for flag in ("hz", "p", *KEYS):
        if flag != "seed" and getattr(args, flag) is not None:
            raise QembedError(f"--{flag} applies to a code, and {args.code} is none; leave it out")
    return read_circuit(args.code) if kind == "stim" else read_error_model(args.code)


def _steps(text: str) -> int:
    try:
        return int(float(text))
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(f"write a number such as 1e9, not {text!r}") from None
