"""BB72 as a memory, beside the figures of Bravyi et al. (arXiv:2308.07915)."""

from benchmarks.common import new_parser

import qembed_sim as qe

P = [0.001, 0.002, 0.003, 0.004, 0.005, 0.006, 0.0065, 0.007, 0.008]
SWEEP = {
    "task": "memory",
    "rounds": 6,
    "noise": "circuit",
    "decoders": ["relay"],
    "max_errors": 1000,
}
# Per cycle, with BP-OSD: the rate at p = 0.001, and the pseudo-threshold, where the rate is k p.
PUBLISHED = {0.001: 7e-5, 0.0048: 12 * 0.0048}


def main():
    parser = new_parser(__doc__, out_dir="results/bb72_memory")
    parser.add_argument("--code", default="bb72")
    parser.add_argument("--p", type=float, nargs="+", default=P)
    parser.add_argument("--shots", type=int, default=1_000_000, help="the most at each p")
    args = parser.parse_args()
    sweep = SWEEP | {"codes": [args.code], "p": args.p, "max_shots": args.shots}
    stats = qe.run_sweep(sweep, args.out_dir)
    figure = qe.plot_threshold(stats, per="round")
    [axes] = figure.axes
    axes.plot(PUBLISHED.keys(), PUBLISHED.values(), "k*", ms=9, label="Bravyi et al., BP-OSD")
    axes.legend()
    figure.savefig(args.out_dir / "per_round.png")
    print(qe.fit_threshold(stats, per="round")[0].pseudo_threshold)


if __name__ == "__main__":
    main()
