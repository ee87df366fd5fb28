"""qembed rate"""

import argparse
import json
import tomllib
from pathlib import Path
from typing import Any

import qembed_sim as qe
from qembed_sim._support.errors import require_choice

_KEYS = ("rate", "low", "high", "reliable", "reason", "method", "decodes", "discarded")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("circuit", metavar="CIRCUIT", help="a noisy .stim circuit, or a .dem error model")
    add("--format", choices=("stim", "dem"), help="what the file holds (default: by its name)")
    add("--decoder", default="auto", help="such as matching or relay (default: auto)")
    add(
        "--decoder_settings",
        type=_settings,
        metavar="KEY=VALUE,...",
        help="settings of that decoder as in a sweep file, such as window=24,heralds=true",
    )
    add(
        "--observables",
        nargs="+",
        type=_parity,
        metavar="I",
        help="count only failures of these observables; 0+1 is the parity of two (default: all)",
    )
    add(
        "--postselect",
        nargs="+",
        metavar="DETECTOR",
        help="discard a shot if one of these fires: indices, all, or 4th_coord as in sinter",
    )
    add("--effort", type=int, default=1, help="multiplies the work (default: 1)")
    add("--seed", type=int, default=0, help="fixes the result (default: 0)")
    add("--workers", type=int, help="the most cores to use (default: all)")
    add(
        "--at",
        nargs="+",
        type=_scale,
        default=[],
        metavar="SCALE",
        help="run again with every error's probability multiplied by each of these",
    )
    add(
        "--per_round",
        type=_count,
        metavar="ROUNDS",
        help="also give the rate per round; count all noisy rounds, which in a logical measurement "
        "are two more than its merged ones",
    )
    add("--per_qubit", type=_count, metavar="K", help="also give the rate per logical qubit, of K")
    add("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> None:
    from qembed_sim._decoders.registry import with_settings
    from qembed_sim._stim.files import read_circuit, read_error_model

    decoder = args.decoder
    if args.decoder_settings:
        require_choice("decoder", decoder, known := qe.sinter_decoders())
        decoder = with_settings(decoder, known[decoder], args.decoder_settings)
    kind = args.format or Path(args.circuit).suffix.lower().removeprefix(".")
    subject = (read_error_model if kind == "dem" else read_circuit)(args.circuit)
    options = {key: getattr(args, key) for key in ("observables", "effort", "seed", "workers")}
    estimate = qe.estimate_rate(subject, decoder=decoder, postselect=_detectors(args), **options)
    if args.json:
        curve = [{"scale": scale, **_fields(estimate.at(scale), args)} for scale in args.at]
        print(json.dumps(_fields(estimate, args) | ({"at": curve} if curve else {})))
        return
    _print(estimate, args, "")
    for scale in args.at:
        _print(estimate.at(scale), args, f"at scale {scale:g}: ")


def _print(estimate: "qe.RateEstimate", args: argparse.Namespace, start: str) -> None:
    print(f"{start}{estimate}", flush=True)
    for unit, (rate, low, high) in _pieces(estimate, args).items():
        print(f"  {rate:.3g} {unit.replace('_', ' ')} (95% interval {low:.3g} to {high:.3g})")


def _pieces(estimate: "qe.RateEstimate", args: argparse.Namespace) -> dict[str, tuple[float, ...]]:
    rounds, qubits = args.per_round, args.per_qubit
    pieces: dict[str, tuple[float, ...]] = {}
    if rounds:
        pieces["per_round"] = estimate.per(rounds=rounds)
    if qubits:
        pieces["per_logical_qubit"] = estimate.per(logical_qubits=qubits)
    if rounds and qubits:
        pieces["per_round_and_logical_qubit"] = estimate.per(rounds=rounds, logical_qubits=qubits)
    return pieces


def _detectors(args: argparse.Namespace) -> str | list[int] | None:
    if args.postselect is None:
        return None
    words = " ".join(args.postselect).replace(",", " ").split()
    indices = [word.upper().removeprefix("D") for word in words]
    return list(map(int, indices)) if all(map(str.isdecimal, indices)) else " ".join(words)


def _fields(estimate: "qe.RateEstimate", args: argparse.Namespace) -> dict[str, Any]:
    pieces = _pieces(estimate, args).items()
    named = {unit: dict(zip(_KEYS[:3], figures, strict=True)) for unit, figures in pieces}
    return {key: getattr(estimate, key) for key in _KEYS} | named


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"write a whole number above 0, not {text!r}")
    return int(text)


def _settings(text: str) -> dict[str, Any]:
    try:
        return dict(tomllib.loads(f"settings = {{{text}}}")["settings"])
    except (ValueError, RecursionError):
        raise argparse.ArgumentTypeError(
            f"write it like window=24,heralds=true, not {text!r}"
        ) from None


def _parity(text: str) -> list[int]:
    indices = text.split("+")
    if not all(index.isdecimal() for index in indices):
        raise argparse.ArgumentTypeError(f"write an index such as 0, or 0+1, not {text!r}")
    return [int(index) for index in indices]


def _scale(text: str) -> float:
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"write a number above 0, such as 0.1, not {text!r}")
