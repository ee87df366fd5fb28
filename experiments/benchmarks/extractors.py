"""The size, degree, proof and building time of extractors. Each is saved for extractor_rates.py."""

import json
from functools import partial
from pathlib import Path

import numpy as np
from common import EIGHT_THREE_THREE, new_parser, timed, write_rows

import qembed_sim as qe

PAIR = json.loads(Path(__file__).with_name("gadget_cases").joinpath("gross_pair.json").read_text())
HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])


def family(name):
    return partial(qe.load_code, name)


def bicycle(*arguments):
    return partial(qe.codes.generalized_bicycle, *arguments)


# The code, the logicals by name or as Paulis, and `max_degree`.
CASES = {
    "gross": (family("gross"), None, None),
    "bb72": (family("bb72"), None, None),
    "gross_two_qubits": (family("gross"), ["X0", "Z0", "X1", "Z1"], None),
    "gross_pair_8": (family("gross"), PAIR, 8),
    "gross_pair_7": (family("gross"), PAIR, 7),
    "bicycle_30": (bicycle(15, [0, 6, 13], [0, 1, 4]), None, None),
    "bicycle_62": (bicycle(31, [0, 6, 15], [0, 5, 7]), None, None),
    "bicycle_126": (bicycle(63, [0, 4, 37], [0, 29, 49]), None, None),
    "hypergraph_58": (partial(qe.codes.hypergraph_product, HAMMING, HAMMING), None, None),
    "five_qubit": (family("five_qubit"), None, None),
    "eight_qubit": (partial(qe.StabilizerCode.from_stabilizers, EIGHT_THREE_THREE), None, None),
    "cyclic_5": (family("cyclic:d=5"), None, None),
    "three_bb72": (family("bb72+bb72+bb72"), None, None),
}


def rows(args):
    qe.extractor(qe.codes.rotated_surface(3))  # loads the compiled loops
    args.work_dir.mkdir(parents=True, exist_ok=True)
    for name in args.cases:
        make, named, max_degree = CASES[name]
        code, logicals = make(), None
        if named is not None:
            logicals = list(PAIR.values() if named is PAIR else map(code.logical, named))
        hardware, seconds = timed(qe.extractor, code, logicals, max_degree=max_degree)
        qe.save_embedding(hardware, args.work_dir / f"{name}.json")
        yield {"case": name, "k": code.k, "seconds": round(seconds), **hardware.summary()}


def main():
    parser = new_parser(__doc__, out="results/extractors/sizes.csv", cases=CASES)
    parser.add_argument("--work_dir", type=Path, default="out/extractors")
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
