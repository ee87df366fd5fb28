"""One-round fold surgery against d-round ladder surgery, for Y of the surface code."""

import json

import numpy as np
from benchmarks.common import new_parser
from figures import draw_rates, new_figure, print_rates

import qembed_sim as qe

P = 0.002
SWEEP = {"task": "measure", "noise": "circuit", "extraction": "bare", "p": [P], "max_errors": 500}
TWO_STAGE_SHOTS = 20_000
METHODS = {
    "fold": ("fold, 1 round (relay)", {"method": "fold", "rounds": 1, "decoders": ["relay"]}),
    "ladder": (
        "ladder, d rounds (correlated matching)",
        {"logical": "Y0", "rounds": "d", "decoders": ["correlated_matching"]},
    ),
    "ladder_relay": (
        "ladder, d rounds (relay)",
        {"logical": "Y0", "rounds": "d", "decoders": ["relay"]},
    ),
    "ladder_once": (
        "ladder, 1 round (correlated matching)",
        {"logical": "Y0", "rounds": 1, "decoders": ["correlated_matching"]},
    ),
}


def gadget_of(method, d):
    code = qe.codes.unrotated_surface(d)
    if method == "fold":
        return qe.fast_surgery(code, method="fold")
    return qe.surgery(code, code.logical("Y0"))


def two_stage_outcome_errors(d, shots):
    experiment = qe.logical_measurement(gadget_of("fold", d), rounds=1, extraction="bare")
    circuit = experiment.to_circuit(qe.NoiseModel.circuit(P))
    records = circuit.compile_sampler(seed=d).sample(shots)
    _, flips = circuit.compile_m2d_converter().convert(
        measurements=records, separate_observables=True
    )
    read = records[:, experiment.outcome_records[0]].sum(axis=1) % 2
    truth = read ^ flips[:, 0]
    recovered = qe.two_stage_recovery(experiment, records).outcomes[:, 0]
    return d, int(np.sum(recovered != truth)), shots


def theorem_quantities(sizes, bell_codes):
    gadgets = {f"fold, unrotated_surface:d={d}": gadget_of("fold", d) for d in sizes}
    for name in bell_codes:
        gadgets[f"bell, {name}"] = qe.fast_surgery(qe.load_code(name), method="bell")
    rows = {}
    for name, gadget in gadgets.items():
        report = qe.surgery_report(gadget)
        circuit = qe.logical_measurement(gadget, rounds=1, extraction="bare").to_circuit(
            qe.NoiseModel.circuit(P)
        )
        distances = {
            "meta_distance": report.meta_distance,
            "phenomenological": report.fault_distance,
            "circuit": qe.distance(circuit),
        }
        rows[name] = {"ancillas": gadget.added_qubits, "expansion": report.expansion}
        for key, found in distances.items():
            rows[name][key] = {"proved": found.lower, "witness": found.upper}
        print(name, rows[name])
    return rows


def main():
    parser = new_parser(__doc__, out_dir="results/one_round", cases=METHODS)
    parser.add_argument("--sizes", type=int, nargs="+", default=[3, 5, 7])
    parser.add_argument("--bell_codes", nargs="*", default=["five_qubit", "xzzx:d=5"])
    parser.add_argument("--shots", type=int, default=200_000, help="the most at each size")
    args = parser.parse_args()
    codes = [f"unrotated_surface:d={d}" for d in args.sizes]
    sweep = SWEEP | {"codes": codes, "max_shots": args.shots}
    figure, (by_distance, by_cost) = new_figure(
        f"Measurement of Y, unrotated surface code, circuit noise at p = {P}: any logical error"
    )
    summary = {"gadgets": theorem_quantities(args.sizes, args.bell_codes)}
    for method in args.cases:
        label, keys = METHODS[method]
        stats = qe.run_sweep(sweep | keys, args.out_dir / method)
        counts, costs = [], []
        for d, stat in zip(args.sizes, stats, strict=True):
            merged = gadget_of(method, d).code
            cost = (merged.n + len(merged.stabilizers)) * stat.json_metadata["rounds"]
            counts.append((d, stat.errors, stat.shots))
            costs.append((cost, stat.errors, stat.shots))
        print_rates(f"{method}, qubit-rounds", costs)
        outcomes = [(s.json_metadata["d"], s.custom_counts["outcome"], s.shots) for s in stats]
        print_rates(f"{method}, outcome", outcomes)
        draw_rates(by_distance, counts, label=label)
        draw_rates(by_cost, costs)
    shots = min(args.shots, TWO_STAGE_SHOTS)
    summary["two_stage_d_errors_shots"] = [two_stage_outcome_errors(d, shots) for d in args.sizes]
    print_rates("fold, two-stage outcome", summary["two_stage_d_errors_shots"])
    by_distance.set(xlabel="Distance d", xticks=args.sizes)
    by_distance.legend(fontsize=8.5)
    by_cost.set(xlabel="Qubit-rounds of the merge, check qubits included", xscale="log")
    figure.savefig(args.out_dir / "one_round.png")
    (args.out_dir / "summary.json").write_text(json.dumps(summary, indent=1) + "\n")


if __name__ == "__main__":
    main()
