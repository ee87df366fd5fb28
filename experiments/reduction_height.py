"""What a greater height buys in weight reduction: the least, then once and twice the grid's width.

`slice_bound` and `d_lower` are proved, and `d_upper` is the weight of a logical that was found.
"""

from benchmarks.common import new_parser, write_rows
from layer_parameters import grid_shape, slice_bound

import qembed_sim as qe


def rows(args):
    for name in args.codes:
        code = qe.load_code(name)
        distance = qe.distance(code).lower
        width, least, _ = grid_shape(qe.reduce_weight(code))
        for height in sorted({least, max(least, width), max(least, 2 * width)}):
            output = qe.reduce_weight(code, height=height).code
            bounds = qe.distance(output, trials=args.trials, budget=args.budget)
            yield {
                "input": name,
                "width": width,
                "height": height,
                "n_out": output.n,
                "weight_out": output.max_weight,
                "slice_bound": slice_bound(code, distance, "reduced", (width, height, width)),
                "d_lower": bounds.lower,
                "d_upper": bounds.upper,
            }


def main():
    parser = new_parser(__doc__, out="results/layers/height.csv")
    parser.add_argument("--codes", nargs="+", default=["steane", "toric:d=3", "color:d=5"])
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--budget", type=int, default=100_000_000)
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
