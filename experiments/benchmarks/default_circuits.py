"""The default circuit beside the others that a user could ask for, under `NoiseModel.circuit`.

Each code has a memory and a measurement of Y0, of d rounds, decoded by `auto`. "family" and
"searched" are bare circuits whose plain rounds have that order. `ratio` is the rate over the least
of the experiment's at that p, and `ratio_low` the same between the nearest ends of the two
intervals. The time is that of building the experiment and its circuit, with empty caches.
"""

import warnings
from functools import partial

from common import EIGHT_THREE_THREE, new_parser, timed, write_rows
from flags import most_layers, random_code

import qembed_sim as qe
from qembed_sim._extraction import cache
from qembed_sim._extraction.bare.scheduler import family_schedule
from qembed_sim._protocol.steps import plain_kind

HAMMING = [[column >> row & 1 for column in range(1, 16)] for row in range(4)]
CODES = {
    "five_qubit": qe.codes.five_qubit,
    "steane": qe.codes.steane,
    "[[8,3,3]]": partial(qe.StabilizerCode.from_stabilizers, EIGHT_THREE_THREE),
    "[[15,7,3]]": partial(qe.StabilizerCode.from_css, HAMMING, HAMMING),
    "xzzx:d=3": partial(qe.load_code, "xzzx:d=3"),
    "toric:d=3": partial(qe.load_code, "toric:d=3"),
    "random [[8,1,3]]": partial(random_code, 8, 1, 3, seed=5),
    "random [[10,2,3]]": partial(random_code, 10, 2, 3, seed=5),
    "random [[11,3,3]]": partial(random_code, 11, 3, 3, seed=5),
    "bicycle [[18,4,4]]": partial(qe.codes.bivariate_bicycle, 3, 3, "1+x+y", "1+x^2+y^2"),
    "bicycle [[30,8,4]]": partial(qe.codes.generalized_bicycle, 15, [0, 6, 13], [0, 1, 4]),
    "cyclic:d=5": partial(qe.load_code, "cyclic:d=5"),
    "color:d=5": partial(qe.load_code, "color:d=5"),
}


def builders(code, task):
    """By name, a call that gives an experiment and the options of its circuit."""
    rounds = qe.distance(code).upper
    build = partial(qe.memory, code, rounds=rounds)
    if task == "Y0":
        build = partial(qe.logical_measurement, qe.surgery(code, code.logical("Y0")), rounds=rounds)
    found = {name: partial(with_options, build, name) for name in ("auto", "bare", "flagged")}
    if known := family_schedule(plain_kind(code)):
        searched = qe.find_schedule(qe.StabilizerCode.from_stabilizers(code.stabilizers))
        found["family"] = partial(with_options, build, "bare", schedule=known)
        found["searched"] = partial(with_options, build, "bare", schedule=searched)
    return found


def with_options(build, extraction, **options):
    experiment = build(extraction=extraction)
    experiment.to_circuit(qe.NoiseModel.circuit(1e-3), **options)
    return experiment, options


def rows_of(name, task, args):
    built = {}
    for choice, build in builders(CODES[name](), task).items():
        cache._solution.cache_clear()
        built[choice] = timed(build)
    for p in args.p:
        circuits = {
            choice: experiment.to_circuit(qe.NoiseModel.circuit(p), **options)
            for choice, ((experiment, options), _) in built.items()
        }
        distinct = {str(circuit): circuit for circuit in circuits.values()}
        rates = {text: qe.estimate_rate(each, workers=1) for text, each in distinct.items()}
        best = min(rates.values(), key=lambda estimate: estimate.rate)
        for choice, ((experiment, _), seconds) in built.items():
            estimate = rates[str(circuits[choice])]
            yield {
                "code": name,
                "task": task,
                "p": p,
                "choice": choice,
                "scheme": experiment.extraction,
                "layers": most_layers(circuits[choice]),
                "rate": f"{estimate.rate:.2e}",
                "low": f"{estimate.low:.2e}",
                "high": f"{estimate.high:.2e}",
                "reliable": estimate.reliable,
                "ratio": round(estimate.rate / best.rate, 2),
                "ratio_low": round(estimate.low / best.high, 2),
                "cpu_seconds": round(seconds, 2),
            }


def main():
    parser = new_parser(__doc__, out="results/flags/defaults.csv", cases=CODES)
    parser.add_argument("--p", type=float, nargs="+", default=[1e-3, 1e-4])
    parser.add_argument("--tasks", nargs="+", choices=["memory", "Y0"], default=["memory", "Y0"])
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "the circuit's fault distance")  # the table shows its cost
    qe.memory(qe.load_code("color:d=3"), rounds=1).to_circuit()  # loads the compiled loops
    rows = (row for name in args.cases for task in args.tasks for row in rows_of(name, task, args))
    write_rows(rows, args.out)


if __name__ == "__main__":
    main()
