"""Random logical programs, and the comparison of their results with Stim's."""

import numpy as np
import stim

from qembed_sim._algebra import gf2, sparse

UNITARIES = [g for g in stim.gate_data().values() if g.is_unitary and not g.takes_pauli_targets]


def random_program(k, seed, length=14):
    rng = np.random.default_rng(seed)

    def product():
        qubits = rng.choice(k, rng.integers(1, k + 2))  # a qubit may come twice, with one letter
        letters = rng.choice(list("XYZ"), k)
        return "*".join(f"{rng.choice(['', '!'])}{letters[q]}{q}" for q in qubits)

    def line():
        a, b = rng.permutation(k)[[0, -1]]
        gate = UNITARIES[rng.integers(len(UNITARIES))]
        options = [
            f"{gate.name} {a} {b}" if gate.is_single_qubit_gate or k > 1 else f"H {a}",
            f"{rng.choice(['SPP', 'SPP_DAG'])} {product()}",
            f"{rng.choice(['R', 'RX', 'RY'])} {a}",
            f"{rng.choice(['M', 'MX', 'MY', 'MR', 'MRX', 'MRY'])} !{a} {b}",
            f"MPP {product()} {product()}",
            f"{rng.choice(['MXX', 'MYY', 'MZZ'])} {a} !{b}" if k > 1 else "MPAD 0",
            f"{rng.choice(['CX', 'CY', 'CZ'])} rec[-1] {a}",
            f"{rng.choice(['XCZ', 'YCZ', 'CZ'])} {a} rec[-1]",
        ]
        return options[rng.choice(8, p=[0.25, 0.05, 0.1, 0.15, 0.2, 0.05, 0.1, 0.1])]

    lines = [line() for _ in range(length)]
    lines[3] = f"REPEAT 2 {{\n{lines[3]}\n{line()}\n}}"
    return stim.Circuit("\n".join(["MPAD 1", *lines, "M 0 0"]))


def dimension(shots):
    return gf2.rank(sparse.mod2((shots ^ shots[0]).astype(np.uint8)))


def assert_same_affine_space(first, second):
    assert dimension(first) == dimension(second) == dimension(np.vstack([first, second]))


def sampled(circuit):
    return circuit.compile_sampler(seed=1).sample(200)


def random_block_program(size, blocks, k, seed, length=12):
    """Gates, resets and readouts of the first `blocks` blocks of that size, among other lines."""
    rng = np.random.default_rng(seed)

    def qubits(block):
        return (block * size + np.arange(size)).tolist()

    def listed(block):
        return " ".join(map(str, rng.permutation(qubits(block))))

    def line():
        a, b = rng.permutation(blocks)[:2]
        pairs = " ".join(f"{c} {t}" for c, t in zip(qubits(a), qubits(b), strict=True))
        options = [
            f"CX[transversal] {pairs}",
            f"{rng.choice(['R', 'RX'])} {listed(a)}",
            f"{rng.choice(['M', 'MX', 'MR', 'MRX'])} {listed(a)}",
            f"{rng.choice(['M', 'R', 'MRX'])} {listed(a)} {listed(b)}",
            f"{rng.choice(['H', 'X', 'S'])} {listed(a)}",
            f"{rng.choice(['CX', 'SWAP'])} {pairs}",
            str(random_program(k, rng.integers(10**6), length=4)[1:-1][-1:]),
        ]
        return options[rng.choice(7, p=[0.25, 0.12, 0.15, 0.06, 0.1, 0.05, 0.27])]

    ending = f"{rng.choice(['M', 'MX'])} " + " ".join(map(str, np.flatnonzero(rng.random(k) < 0.8)))
    return stim.Circuit("\n".join(["MPAD 1", *(line() for _ in range(length)), ending]))
