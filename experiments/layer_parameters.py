"""Input against output parameters of layer codes and weight reduction, with distance bounds.

Columns: `paper_bound` is the paper's lower bound. For layer codes it has an unstated constant, here
1. `slice_bound` is the bound proved in docs/layers.md. `d_lower` is proved by exhaustive search and
`d_upper` is the weight of a logical that was found; both are empty for outputs too large to search.
"""

import json
import math
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import EIGHT_THREE_THREE, new_parser, write_rows

import qembed_sim as qe

LISTED = {"XIZ,ZZX": ["XIZ", "ZZX"], "[[4,2,2]]": ["XXXX", "ZZZZ"], "[[8,3,3]]": EIGHT_THREE_THREE}
FAMILIES = [
    "five_qubit",
    "steane",
    "shor",
    "xzzx:d=3",
    "toric:d=3",
    "cyclic:d=5",
    "color:d=5",
    "xzzx:d=5",
    "bb72",
]
CONSTRUCTIONS = {
    "layer": qe.layer_code,
    "layer, css": partial(qe.layer_code, form="css"),
    "reduced": qe.reduce_weight,
    "reduced, literal": partial(qe.reduce_weight, form="literal"),
}
MAX_SEARCHED_QUBITS = 12_000


def grid_shape(embedding):
    """The number of grid points along (x, q, z), as a saved embedding gives it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "embedding.json")
        qe.save_embedding(embedding, path)
        grid = json.loads(path.read_text())["grid"]
    return [slots * grid["spacing"] for slots in grid["slots"]]


def paper_bound(code, d, construction, grid):
    """The paper's weight and degree count a Y twice."""
    matrix = code.matrix.toarray().astype(int)
    weight = matrix.sum(axis=1).max()
    degree = matrix.reshape(-1, code.n).sum(axis=0).max()
    if construction.startswith("layer"):
        return len(matrix) / (weight * degree) * d
    return min(grid[0], 2 * grid[1]) / weight * d


def slice_bound(code, d, construction, grid):
    hook = max(s.weight if s.pauli_indices("Y") else s.weight // 2 for s in code.stabilizers)
    if construction == "layer, css":
        return min(grid[0], grid[2]) * math.ceil(d / max(hook, 1))
    return max(math.ceil(min(grid) * d / max(hook, 2)), min(grid) if d > 1 else 1)


def rows_of(name, code, trials, budget):
    found = qe.distance(code)
    assert found.lower == found.upper
    for construction, build in CONSTRUCTIONS.items():
        if construction == "layer, css" and not code.is_css:
            continue
        if construction == "layer" and name == "bb72":  # past the default limit on the size
            continue
        embedding = build(code)
        output, grid = embedding.code, grid_shape(embedding)
        lower = upper = None
        if output.n <= MAX_SEARCHED_QUBITS:
            bounds = qe.distance(output, trials=trials, budget=budget)
            lower, upper = bounds.lower, bounds.upper
        yield {
            "input": name,
            "n": code.n,
            "k": code.k,
            "d": found.lower,
            "weight": code.max_weight,
            "degree": code.max_degree,
            "construction": construction,
            "grid": "x".join(map(str, grid)),
            "n_out": output.n,
            "weight_out": output.max_weight,
            "degree_out": output.max_degree,
            "paper_bound": round(paper_bound(code, found.lower, construction, grid), 1),
            "slice_bound": slice_bound(code, found.lower, construction, grid),
            "d_lower": lower,
            "d_upper": upper,
        }


def rows(args):
    for name in args.cases:
        if name in LISTED:
            code = qe.StabilizerCode.from_stabilizers(LISTED[name])
        else:
            code = qe.load_code(name)
        yield from rows_of(name, code, args.trials, args.budget)


def main():
    parser = new_parser(__doc__, out="results/layers/parameters.csv", cases=[*LISTED, *FAMILIES])
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--budget", type=int, default=100_000_000)
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
