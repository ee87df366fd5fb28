"""The circuit distances of subsystem codes, and Bacon-Shor memories beside published ones."""

import itertools
from functools import partial

import pymatching
import stim
from common import (
    error_model,
    failure_counts,
    new_parser,
    sample_failures,
    write_rows,
)

import qembed_sim as qe

CASES = [f"{name}:d={d}" for name in ("bacon_shor", "subsystem_surface") for d in (3, 5)]
CASES += ["shyps:r=3"]
# Failures and shots by d, of X memories of 4d rounds at p = 0.001, decoded by PyMatching. They are
# Gidney and Bacon's, from assets/stats.csv of Strilanc/more-bacon-less-threshold at df98313.
PUBLISHED = {3: (1009, 14_581), 5: (1024, 148_315), 7: (1034, 287_418), 9: (1027, 632_443)}
P = 0.001


def distances(name):
    code = qe.load_code(name)
    d, gadget = code.family.distance, qe.surgery(code, code.logical("Y0"))
    for task, experiment in (
        ("memory", qe.memory(code, rounds=d)),
        ("Y0", qe.logical_measurement(gadget, rounds=d)),
    ):
        found = qe.distance(experiment.to_circuit(qe.NoiseModel.circuit(P)))
        yield {
            "code": name,
            "task": task,
            "edges": gadget.added_qubits if task == "Y0" else 0,
            "qubits": experiment.num_qubits,
            "extraction": experiment.extraction,
            "bare_layers": experiment.schedules()[-1].depth,
            "proved_distance": found.lower,
            "witness": found.upper,
        }


def with_pair_measurements(d):
    """Our memory under their noise: each pair is measured at once, in one of four layers."""
    family = qe.codes.bacon_shor(d)

    def layer(pauli):
        first, second = pauli.pauli_indices()
        return first % d % 2 + 2 if second == first + 1 else first // d % 2

    code = qe.SubsystemCode.from_gauge(sorted(family.gauge, key=layer))
    layers = [
        [each.pauli_indices() for each in own] for _, own in itertools.groupby(code.gauge, layer)
    ]
    noisy = stim.Circuit()
    for each in qe.memory(code, rounds=4 * d, basis="X").to_circuit(gates="mpp").flattened():
        if each.name == "MPP":
            products = iter(each.target_groups())
            for pairs in layers:
                for product in itertools.islice(products, len(pairs)):
                    noisy.append("MPP", stim.target_combined_paulis(product), P)
                busy = list(itertools.chain(*pairs))
                noisy.append("DEPOLARIZE2", busy, P)
                noisy.append("DEPOLARIZE1", sorted(set(range(code.n)) - set(busy)), P)
        elif each.name == "MX":
            noisy.append("MX", each.targets_copy(), P)
        else:
            noisy.append(each)
            if each.name == "RX":
                noisy.append("Z_ERROR", each.targets_copy(), P)
    return noisy


def beside_published(d, failures):
    circuit = with_pair_measurements(d)
    matching = pymatching.Matching.from_detector_error_model(error_model(circuit))
    decode = partial(matching.decode_batch, bit_packed_shots=True, bit_packed_predictions=True)
    counts = sample_failures(circuit, decode, batch=10_000, max_failures=failures)
    theirs = {f"published_{key}": value for key, value in failure_counts(*PUBLISHED[d]).items()}
    return {"d": d, **failure_counts(*counts), **theirs}


def main():
    parser = new_parser(__doc__, out_dir="results/codes", cases=CASES)
    parser.add_argument("--sizes", type=int, nargs="+", choices=PUBLISHED, default=list(PUBLISHED))
    parser.add_argument("--failures", type=int, default=1000, help="stop at so many")
    args = parser.parse_args()
    rates = (beside_published(d, args.failures) for d in args.sizes)
    write_rows(rates, args.out_dir / "bacon_shor.csv")
    rows = (row for name in args.cases for row in distances(name))
    write_rows(rows, args.out_dir / "subsystem_distances.csv")


if __name__ == "__main__":
    main()
