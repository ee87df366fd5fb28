"""How often Y fails on the extractors that extractors.py saved, beside a gadget of its own."""

from pathlib import Path

import stim
from common import compile_decoder, failure_counts, is_wrong, new_parser, sample, write_rows
from extractors import PAIR

import qembed_sim as qe

# The saved extractor, the noise, p and the merged rounds.
CASES = {
    "own": (None, "circuit", 0.003, 12),
    "two_qubits": ("gross_two_qubits", "circuit", 0.003, 12),
    "full": ("gross", "circuit", 0.003, 12),
    "full_18": ("gross", "circuit", 0.003, 18),
    "pair_3": ("gross_pair_7", "bravyi", 0.003, 10),
    "pair_2": ("gross_pair_7", "bravyi", 0.002, 10),
    "five_qubit": ("five_qubit", "circuit", 0.001, 3),
}
BATCH = 256


def gadget_on(name, folder):
    if name is None:
        code = qe.load_code("gross")
        return qe.surgery(code, code.logical("Y0"))
    hardware = qe.load_embedding(folder / f"{name}.json")
    if "pair" in name:
        return hardware.gadget(1j * stim.PauliString(PAIR["X1"]) * stim.PauliString(PAIR["Z1"]))
    return hardware.gadget(hardware.source.logical("Y0"))


def measure(case, args):
    name, noise, p, rounds = CASES[case]
    gadget = gadget_on(name, args.work_dir)
    experiment = qe.logical_measurement(gadget, rounds=rounds)
    circuit = experiment.to_circuit(getattr(qe.NoiseModel, noise)(p))
    decode = compile_decoder("relay", circuit.detector_error_model())
    failures = outcomes = shots = 0
    while shots < args.shots and failures < args.failures:
        events, flips = sample(circuit, BATCH, seed=shots)
        predicted = decode(events)
        failures += int(is_wrong(predicted, flips).sum())
        outcomes += int(((predicted ^ flips)[:, 0] & 1).sum())
        shots += BATCH
    return {
        "case": case,
        "noise": noise,
        "p": p,
        "rounds": rounds,
        "edges": gadget.added_qubits,
        "bare_layers": experiment.schedules()[-1].depth,
        "wrong_outcomes": outcomes,
        **failure_counts(failures, shots),
    }


def main():
    parser = new_parser(__doc__, out="results/extractors/rates.csv", cases=CASES)
    parser.add_argument("--work_dir", type=Path, default="out/extractors")
    parser.add_argument("--shots", type=int, default=25_000, help="the most")
    parser.add_argument("--failures", type=int, default=20, help="stop at so many")
    args = parser.parse_args()
    write_rows((measure(case, args) for case in args.cases), args.out)


if __name__ == "__main__":
    main()
