"""Flags that several commands share: which code, and which construction on it."""

import argparse
from typing import TYPE_CHECKING, Any

import qembed_sim as qe
from qembed_sim import _files
from qembed_sim._errors import QembedError

if TYPE_CHECKING:
    from qembed_sim._codes.stabilizer_code import StabilizerCode
    from qembed_sim._embedding.embedding import Embedding

# The flags that each method takes, named as its function's keywords are.
_OPTIONS = {
    "surgery": ("split", "keep_representative", "edges", "prove", "faces", "distance", "seed"),
    "fold": (),
    "bell": (),
    "layer": ("form", "spacing", "max_qubits"),
    "reduce_weight": ("form", "max_qubits"),
}
_KEYWORDS = sorted({keyword for keywords in _OPTIONS.values() for keyword in keywords})


def add_code(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help="a family such as toric:d=5, or a file")
    parser.add_argument("--hz", metavar="FILE", help="the Z checks, when CODE holds the X checks")
    parser.add_argument("--format", help="how to read the file, where that is ambiguous")


def read_code(args: argparse.Namespace) -> "StabilizerCode":
    return qe.load_code(args.code, args.hz, format=args.format)


def add_construction(parser: argparse.ArgumentParser, *, required: bool = False) -> None:
    """Add --method and its options. They are None unless given, and --seed is among them."""
    group = parser.add_argument_group("construction")
    add = group.add_argument
    implied = "" if required else " (--logical and --operator imply surgery)"
    add("--method", choices=_OPTIONS, required=required, help="what to build on the code" + implied)
    add(
        "--logical",
        action="append",
        metavar="Y0",
        help="a logical product to measure, such as X0*Y1; repeat it to measure several at once",
    )
    add(
        "--operator",
        action="append",
        metavar="XYXII",
        help="a physical Pauli to measure; write --operator=-XYXII for a minus sign",
    )
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--split", **switch, help="surgery: the paper's form, with two vertices per Y")
    add("--keep_representative", **switch, help="surgery: do not look for a lighter operator")
    add("--edges", type=_edges, metavar="0-3,1-4", help="surgery: your own extra edges, or none")
    add("--prove", **switch, help="surgery: add edges until expansion proves the distance")
    add("--faces", choices=("cycles", "parsimonious"), help="surgery: how cycles are filled")
    add("--distance", type=int, metavar="D", help="the code's distance, if you know it")
    add("--seed", type=int, help="the seed of the randomized searches")
    add("--form", help="layer: compact, literal or css; reduce_weight: compact or literal")
    add("--spacing", type=int, help="layer: enlarge the grid by this factor")
    add("--max_qubits", type=int, help="layer, reduce_weight: refuse a larger output")


def build_embedding(code: "StabilizerCode", args: argparse.Namespace) -> "Embedding | None":
    """The construction that the flags ask for, if any. A flag that would be ignored is refused."""
    wants_operators = bool(args.logical or args.operator)
    method = args.method or ("surgery" if wants_operators else None)
    given = {key: value for key in _KEYWORDS if (value := getattr(args, key)) is not None}
    taken = _OPTIONS.get(method or "", ())
    for key in given.keys() - {*taken, "seed", "distance"}:
        users = " or ".join(name for name, keywords in _OPTIONS.items() if key in keywords)
        raise QembedError(f"--{key} applies only to --method {users}")
    if wants_operators and method != "surgery":
        raise QembedError(f"--logical and --operator apply to --method surgery, not to {method}")
    options = {key: value for key, value in given.items() if key in taken}
    if method == "surgery":
        return qe.surgery(code, _operators(code, args), **options)
    if method in ("fold", "bell"):
        return qe.fast_surgery(code, method=method)
    if method == "layer":
        return qe.layer_code(code, **options)
    return qe.reduce_weight(code, **options) if method else None


def _operators(code: "StabilizerCode", args: argparse.Namespace) -> list[Any]:
    if args.logical and args.operator:
        raise QembedError("give --logical or --operator, not both")
    if not args.logical and not args.operator:
        raise QembedError("surgery needs something to measure; add --logical Y0 or --operator ...")
    return args.operator or [code.logical(product) for product in args.logical]


def _edges(text: str) -> list[tuple[int, int]]:
    try:
        pairs = [] if text in ("", "none") else [item.split("-") for item in text.split(",")]
        return [(int(first), int(second)) for first, second in pairs]
    except ValueError:
        raise argparse.ArgumentTypeError(f"write edges like 0-3,1-4, not {text!r}") from None


def require_new_output(args: argparse.Namespace) -> None:
    """Refuse an --out that would overwrite one of the command's own inputs."""
    _files.require_new_output(args.out, (args.code, args.hz))
