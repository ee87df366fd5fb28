"""qembed gen"""

import argparse
from typing import TYPE_CHECKING

import qembed_sim as qe
from qembed_sim._cli import options
from qembed_sim._errors import QembedError
from qembed_sim._files import write_text

if TYPE_CHECKING:
    from qembed_sim._circuits.noise import NoiseModel
    from qembed_sim._programs.experiment import Experiment

_CHANNEL_MODELS = ("code_capacity", "phenomenological")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    add = parser.add_argument
    add("--task", choices=("memory", "measure"), required=True)
    add("--rounds", type=int, required=True, help="noisy rounds; merged rounds when measuring")
    add("--basis", choices=("X", "Z"), help="memory: noisy transversal preparation and readout")
    add("--ancilla", choices=("hold", "reset"), help="measure: reset is the paper's algorithm")
    add("--noise", choices=(*_CHANNEL_MODELS, "sd6", "si1000"), help="default: no noise")
    add("--p", type=float, help="the strength of the noise")
    add("--channel", help="depolarizing (default), bit_flip or independent")
    add("--bias", type=float, help="pZ / (pX + pY); inf is allowed")
    add("--gates", choices=("controlled", "cz", "mpp"), help="default: what suits the noise")
    add("--out", metavar="FILE", help="default: standard output")
    options.add_construction(parser)


def run(args: argparse.Namespace) -> None:
    noise = _noise(args)
    text = f"{_experiment(args).to_circuit(noise, gates=args.gates)}\n"
    if args.out is None:
        print(text, end="")
    else:
        options.require_new_output(args)
        write_text(args.out, text)


def _noise(args: argparse.Namespace) -> "NoiseModel | None":
    if (args.noise is None) != (args.p is None):
        raise QembedError("--noise and --p go together; give both, or neither for no noise")
    given = {key: value for key in ("channel", "bias") if (value := getattr(args, key)) is not None}
    if given and args.noise not in _CHANNEL_MODELS:
        raise QembedError(
            f"--channel and --bias apply only to --noise {' or '.join(_CHANNEL_MODELS)}"
        )
    return getattr(qe.NoiseModel, args.noise)(args.p, **given) if args.noise else None


def _experiment(args: argparse.Namespace) -> "Experiment":
    wants_gadget = args.logical or args.operator or args.method in ("surgery", "fold", "bell")
    if args.task == "memory":
        if wants_gadget or args.ancilla:
            raise QembedError("--task memory measures no logical; did you mean --task measure?")
        code = options.read_code(args)
        embedding = options.build_embedding(code, args)
        return qe.memory(
            embedding.code if embedding else code, rounds=args.rounds, basis=args.basis
        )
    if args.basis:
        raise QembedError("--basis applies only to --task memory")
    if not wants_gadget:
        raise QembedError(
            "--task measure needs --logical Y0, --operator XYXII, or --method fold or bell"
        )
    gadget = options.build_embedding(options.read_code(args), args)
    assert isinstance(gadget, qe.Gadget)
    return qe.logical_measurement(gadget, rounds=args.rounds, ancilla=args.ancilla or "hold")
