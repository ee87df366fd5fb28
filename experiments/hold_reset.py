"""Holding the ancillas against resetting them in every round, for Y of the surface code."""

from benchmarks.common import new_parser
from figures import draw_rates, new_figure, print_rates

import qembed_sim as qe

SWEEP = {
    "task": "measure",
    "logical": "Y0",
    "rounds": "d",
    "noise": "phenomenological",
    "p": [0.02],
    "decoders": ["matching"],
}
PANELS = {"outcome": "The outcome is wrong", "data": "The data is damaged"}


def main():
    parser = new_parser(__doc__, out_dir="results/hold_reset")
    parser.add_argument("--sizes", type=int, nargs="+", default=[3, 5, 7, 9, 11, 13, 15, 21])
    parser.add_argument("--shots", type=int, default=50_000)
    args = parser.parse_args()
    codes = [f"unrotated_surface:d={d}" for d in args.sizes]
    sweep = SWEEP | {"codes": codes, "max_shots": args.shots}
    figure, panels = new_figure(
        "Measurement of Y, unrotated surface code, d rounds, phenomenological p = 0.02, matching"
    )
    for ancilla in ("hold", "reset"):
        stats = qe.run_sweep(sweep | {"ancilla": ancilla}, args.out_dir / ancilla)
        for axes, (metric, title) in zip(panels, PANELS.items(), strict=True):
            counts = [(s.json_metadata["d"], s.custom_counts[metric], s.shots) for s in stats]
            print_rates(f"{ancilla}, {metric}", counts)
            draw_rates(axes, counts, label=ancilla)
            axes.set(title=title, xlabel="Distance d", xticks=args.sizes)
    for axes in panels:
        axes.legend(title="Ancillas")
    figure.savefig(args.out_dir / "hold_reset.png")


if __name__ == "__main__":
    main()
