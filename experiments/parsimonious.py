"""The parsimonious cone against a short cycle basis, on random cubic graphs of W vertices."""

import math

import numpy as np
from benchmarks.common import new_parser, write_rows

from qembed_sim._embedding.surgery.faces import short_cycles
from qembed_sim._embedding.surgery.parsimonious import parsimonious_cone


def cubic_graph(size, rng):
    """A ring and a random matching, with the vertices shuffled."""
    while True:
        ring = rng.permutation(size)
        pairs = [*zip(ring, np.roll(ring, 1), strict=True), *rng.permutation(size).reshape(-1, 2)]
        edges = sorted({tuple(sorted(map(int, pair))) for pair in pairs})
        if len(edges) == len(pairs):
            return edges


def row(size, method, edges, faces):
    return {
        "W": size,
        "faces": method,
        "edges": len(edges),
        "edges_per_W_log2_W": round(len(edges) / (size * math.log2(size)), 2),
        "max_face_weight": max(map(len, faces)),
        "max_vertex_degree": np.bincount(np.ravel(edges)).max(),
        "max_faces_per_edge": np.bincount(np.concatenate(faces)).max(),
    }


def rows(sizes):
    for size in sizes:
        edges = cubic_graph(size, np.random.default_rng(size))
        yield row(size, "cycles", edges, short_cycles(size, edges, [], [0] * len(edges)))
        cone = parsimonious_cone(size, edges)
        yield row(size, "parsimonious", cone.edges, cone.faces)


def main():
    parser = new_parser(__doc__, out="results/surgery/parsimonious.csv")
    parser.add_argument("--sizes", type=int, nargs="+", default=[16, 32, 64, 128, 256, 512, 1024])
    args = parser.parse_args()
    write_rows(rows(args.sizes), args.out)


if __name__ == "__main__":
    main()
