"""Gadget sizes and CPU times on one CSS code, beside qldpc and codesurgery.

Each of our gadgets is then attacked by a long witness search, which shares no code with the proof
that built it.
"""

import argparse
import json
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import stim
from tables import write_rows

import qembed_sim as qe

CASES = Path(__file__).with_name("gadget_cases")  # the gross code, and five of its logicals
SIZES = ["added_qubits", "added_checks", "max_weight", "max_degree", "seconds"]
VARIANTS = {
    "qembed": {},
    "qembed, max_weight=7": {"max_weight": 7},
    "qembed, prove=True": {"prove": True},
}


def ours(code, operator, options, trials):
    start = time.process_time()
    gadget = qe.surgery(code, operator, **options)
    seconds = round(time.process_time() - start, 2)
    merged = gadget.code
    sizes = gadget.added_qubits, gadget.added_checks, merged.max_weight, merged.max_degree, seconds
    # Without its certificate, the gadget's search cannot stop early at a proved bound.
    uncertified = replace(gadget, proved_up_to=None)
    return gadget.operators[0], {
        "weight": gadget.operators[0].weight,
        **dict(zip(SIZES, sizes, strict=True)),
        "lightest_found": qe.distance(uncertified, trials=trials, budget=0, seed=1).upper,
        "note": "proved" if gadget.proved_up_to else "searched",
    }


def peer(args, tool, code, operator, distance):
    x, z = code.stabilizers.x.toarray(), code.stabilizers.z.toarray()
    job = {
        "tool": tool,
        "hx": x[x.any(axis=1)].tolist(),
        "hz": z[z.any(axis=1)].tolist(),
        "operator": str(operator),
        "distance": distance,
    }
    command = [args.peer_python, "-P", Path(__file__).with_name("surgery_peers.py")]
    try:
        answer = subprocess.check_output(
            command, input=json.dumps(job), text=True, timeout=args.peer_timeout
        )
    except subprocess.TimeoutExpired:
        return {"note": f"unfinished after {args.peer_timeout} s"}
    return json.loads(answer.splitlines()[-1])


def rows(args):
    code = qe.load_code(args.code)
    distance = qe.distance(code, budget=0).upper
    qe.surgery(small := qe.codes.bb72(), small.logical("X0"))  # compiles before any timing
    for name, text in json.loads(args.operators.read_text()).items():
        operator = stim.PauliString(text)
        for tool, options in VARIANTS.items():
            light, row = ours(code, operator, options, args.trials)
            yield {"operator": name, "tool": tool, **row}
        for label, tool, given in [
            ("qldpc", "qldpc", operator),
            ("qldpc, our representative", "qldpc", light),
            ("codesurgery", "codesurgery", operator),
        ] * bool(args.peer_python):
            yield {"operator": name, "tool": label, **peer(args, tool, code, given, distance)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("code", nargs="?", default=CASES / "gross.txt", help="a CSS family or file")
    parser.add_argument(
        "operators",
        nargs="?",
        default=CASES / "operators.json",
        type=Path,
        help="a JSON object of names and Pauli strings",
    )
    parser.add_argument("--peer_python", help="an interpreter that has qldpc and codesurgery")
    parser.add_argument("--peer_timeout", type=int, default=300, help="in seconds, for one gadget")
    parser.add_argument("--trials", type=int, default=20_000, help="of the closing search")
    parser.add_argument("--out", type=Path, default=Path("results/surgery/gadgets.csv"))
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
