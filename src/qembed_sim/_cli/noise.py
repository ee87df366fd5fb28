"""qembed noise"""

import argparse

from qembed_sim._cli import options
from qembed_sim._cli.gen import write_circuit
from qembed_sim._support.files import require_new_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The noise must be circuit-level. It acts on each layer between two TICKs."
    parser.add_argument("circuit", metavar="CIRCUIT.stim", help="a circuit without noise")
    options.add_keys(parser, ("noise", "rates", "bias", "erasure"), required=("noise",))
    parser.add_argument("--out", metavar="FILE", help="default: standard output")


def run(args: argparse.Namespace) -> None:
    from qembed_sim._recipes.build import with_noise
    from qembed_sim._stim.files import read_circuit

    require_new_output(args.out, [args.circuit])
    recipe = options.settled(args, "circuit")
    write_circuit(with_noise(read_circuit(args.circuit), recipe, args.p), args.out)
