"""What `auto` chooses across biases and channels, and how often its options fail."""

import math

import stim
from common import compile_decoder, count_wrong, error_model, new_parser, sample, write_rows

import qembed_sim as qe
from qembed_sim._decoders.registry import choose_decoder

Noise = qe.NoiseModel
NOISES = {
    "code capacity": Noise.code_capacity(0.08),
    "phenomenological": Noise.phenomenological(0.025),
    "circuit": Noise.circuit(0.005),
    "si1000": Noise.si1000(0.004),
    "circuit, idle noise 10 times the rest": Noise.circuit(0.001, idle=10),
}
# The shares of X, Y and Z in every error of one qubit.
BIASES = {
    "none": (1 / 3, 1 / 3, 1 / 3),
    "Z 0.9": (0.05, 0.05, 0.9),
    "X 1": (1, 0, 0),
    "X 0.5, Y 0.5": (0.5, 0.5, 0),
    **{f"Y {y}": ((1 - y) / 2, y, (1 - y) / 2) for y in (0.5, 0.7, 0.9, 1)},
}


def biased(circuit, shares):
    result = stim.Circuit()
    for step in circuit.flattened():
        if step.name == "DEPOLARIZE1":
            [p] = step.gate_args_copy()
            result.append("PAULI_CHANNEL_1", step.targets_copy(), [p * share for share in shares])
        else:
            result.append(step)
    return result


def compare(circuit, shots):
    model = error_model(circuit)
    events, flips = sample(circuit, shots)
    failures = {
        name: count_wrong(compile_decoder(name, model)(events), flips)
        for name in ("correlated_matching", "checked_matching", "relay")
    }
    chosen = choose_decoder(model)
    ratio = round(failures[chosen] / failures["relay"], 2) if failures["relay"] else math.nan
    return {"shots": shots} | failures | {"chosen": chosen, "against_relay": ratio}


def rows(args):
    for code in args.codes:
        for name in args.cases:
            memory = qe.memory(qe.load_code(code), rounds=1 if name == "code capacity" else 3)
            for bias, shares in BIASES.items():
                circuit = biased(memory.to_circuit(NOISES[name]), shares)
                yield {"code": code, "noise": name, "bias": bias} | compare(circuit, args.shots)


def main():
    parser = new_parser(__doc__, out="results/decoders/auto.csv", cases=NOISES)
    parser.add_argument("--codes", nargs="+", default=["rotated_surface:d=5", "toric:d=4"])
    parser.add_argument("--shots", type=int, default=10_000)
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()
