"""Gadget sizes and CPU times on one CSS code, beside qldpc and codesurgery.

Each of our gadgets is then attacked by a long witness search, which shares no code with the proof
that built it.
"""

import json
import subprocess
from pathlib import Path

import stim
from common import lightest_found, load_surgery_loops, new_parser, timed, write_rows

import qembed_sim as qe

CASES = Path(__file__).with_name("gadget_cases")  # the gross code, and five of its logicals
VARIANTS = {
    "qembed": {},
    "qembed, max_weight=7": {"max_weight": 7},
    "qembed, prove=True": {"prove": True},
}


def sizes(gadget, seconds, trials):
    return {
        "weight": gadget.operators[0].weight,
        "added_qubits": gadget.added_qubits,
        "added_checks": gadget.added_checks,
        "max_weight": gadget.code.max_weight,
        "max_degree": gadget.code.max_degree,
        "seconds": round(seconds, 2),
        "lightest_found": lightest_found(gadget, trials=trials, seed=1),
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
    load_surgery_loops()
    for name, text in json.loads(args.operators.read_text()).items():
        operator = stim.PauliString(text)
        for tool, options in VARIANTS.items():
            gadget, seconds = timed(qe.surgery, code, operator, **options)
            yield {"operator": name, "tool": tool, **sizes(gadget, seconds, args.trials)}
        if not args.peer_python:
            continue
        peers = {
            "qldpc": ("qldpc", operator),
            "qldpc, our representative": ("qldpc", gadget.operators[0]),
            "codesurgery": ("codesurgery", operator),
        }
        for label, (tool, given) in peers.items():
            yield {"operator": name, "tool": label, **peer(args, tool, code, given, distance)}


def main():
    parser = new_parser(__doc__, out="results/surgery/gadgets.csv")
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
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
