"""qembed info"""

import argparse
import json

import qembed_sim as qe
from qembed_sim._cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--logicals", action="store_true", help="list the logical operators too")


def run(args: argparse.Namespace) -> None:
    code = qe.load_code(args.code, args.hz, format=args.format)
    facts: dict[str, object] = {
        "n": code.n,
        "k": code.k,
        **_counts(code),
        "max_weight": code.max_weight,
        "max_degree": code.max_degree,
        "css": code.is_css,
        "published_distance": code.family.distance,
    }
    if args.logicals:
        for index, (x, z) in enumerate(code.logicals):
            facts |= {f"X{index}": str(x), f"Z{index}": str(z)}
    print_facts(facts, as_json=args.json)


def _counts(code: "qe.StabilizerCode") -> dict[str, int]:
    checks = len(code.stabilizers)
    if isinstance(code, qe.SubsystemCode):
        gauge = {"gauge_qubits": code.gauge_qubits, "gauge_generators": len(code.gauge)}
        return gauge | {"stabilizers": checks}
    return {"checks": checks, "redundant_checks": checks - (code.n - code.k)}


def print_facts(facts: dict[str, object], *, as_json: bool) -> None:
    if as_json:
        print(json.dumps(facts))
        return
    for key, value in facts.items():
        if isinstance(value, list):
            print(f"{key}: {' '.join(value)}")
        elif value is not None:
            print(f"{key}: {str(value).lower() if isinstance(value, bool) else value}")
