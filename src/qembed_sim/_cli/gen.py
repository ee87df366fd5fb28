"""qembed gen"""

import argparse

from qembed_sim._cli import options
from qembed_sim._support.errors import warn
from qembed_sim._support.files import write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("--out", metavar="FILE", help="default: standard output")
    parser.add_argument(
        "--skip_distance", action="store_true", help="do not search the circuit for lost distance"
    )
    options.add_recipe(parser, "experiment", "circuit", "construction", required=("task", "rounds"))


def run(args: argparse.Namespace) -> None:
    options.require_new_output(args)
    builder, recipe = options.read_recipe(args)
    design = builder.design(recipe)
    circuit = design.circuit(args.p)
    write_circuit(circuit, args.out)
    d = builder.expected_distance(recipe) if args.p and not args.skip_distance else None
    if d and (lost := design.check_distance(circuit, args.p, d).notice):
        warn(lost)


def write_circuit(circuit: object, path: str | None) -> None:
    if path is None:
        print(circuit)
    else:
        write_text(path, f"{circuit}\n")
