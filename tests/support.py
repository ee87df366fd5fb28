"""Codes and independent checks shared by the tests."""

import itertools
from pathlib import Path

import numpy as np
import stim

import qembed_sim as qe

STORED_1_0 = Path(__file__).parent / "stored" / "release_1_0"
STORED_1_1 = STORED_1_0.with_name("release_1_1")
EIGHT_THREE_THREE = ["XXXXXXXX", "ZZZZZZZZ", "IXIXYZYZ", "IXZYIXZY", "IYXZXZIY"]
SMALL_FAMILIES = [
    "repetition:d=3",
    "unrotated_surface:d=3",
    "rotated_surface:d=3",
    "xzzx:d=3",
    "toric:d=3",
    "color:d=3",
    "five_qubit",
    "steane",
    "shor",
    "cyclic:d=5",
]


def random_code(seed, n=6, k=2, redundant=1):
    """A seeded code with Y entries, minus signs and redundant checks."""
    rng = np.random.default_rng(seed)
    tableau = stim.Tableau(n)
    for _ in range(8 * n):
        tableau.append(stim.Tableau.from_named_gate(rng.choice(list("HSXZ"))), [rng.integers(n)])
        tableau.append(stim.Tableau.from_named_gate("CX"), rng.choice(n, 2, replace=False))
    checks = [tableau.z_output(qubit) for qubit in range(n - k)]
    for _ in range(redundant if len(checks) > 1 else 0):
        first, second = rng.choice(n - k, 2, replace=False)
        checks.append(checks[first] * checks[second])
    return qe.StabilizerCode.from_stabilizers(checks)


def random_logical(code, seed):
    """A seeded signed product of the code's logicals, as text."""
    rng = np.random.default_rng(seed)
    letters = rng.choice(list("IXYZ"), code.k)
    letters[rng.integers(code.k)] = rng.choice(list("XYZ"))
    return rng.choice(["", "-"]) + "*".join(f"{p}{i}" for i, p in enumerate(letters) if p != "I")


def bare(code, seed=None):
    """The code's checks alone, with qubits and checks shuffled if a seed is given."""
    checks = list(code.stabilizers)
    if seed is not None:
        rng = np.random.default_rng(seed)
        order = rng.permutation(code.n)
        checks = [
            stim.PauliString([checks[row][int(q)] for q in order]) * checks[row].sign
            for row in rng.permutation(len(checks))
        ]
    return qe.StabilizerCode.from_stabilizers(checks)


def prepared(stabilizers):
    """A simulator in a state that the signed Paulis stabilize. Stim refuses if there is none."""
    simulator = stim.TableauSimulator(seed=0)
    simulator.set_state_from_stabilizers(
        list(stabilizers), allow_redundant=True, allow_underconstrained=True
    )
    return simulator


def assert_valid_code(code):
    """Stim agrees that the checks and logicals are a stabilizer code with this k."""
    checks, pairs = list(code.stabilizers), code.logicals
    for side in (0, 1):  # fully constrained only if k is right
        stim.Tableau.from_stabilizers(checks + [p[side] for p in pairs], allow_redundant=True)
    for (i, (x, _)), (j, (_, z)) in itertools.product(enumerate(pairs), repeat=2):
        assert x.commutes(z) == (i != j)


def brute_force_distance(code):
    checks, logicals = list(code.stabilizers), [p for pair in code.logicals for p in pair]
    for weight in range(1, code.n + 1):
        for error in stim.PauliString.iter_all(code.n, min_weight=weight, max_weight=weight):
            if all(map(error.commutes, checks)) and not all(map(error.commutes, logicals)):
                return weight
    return None


def fault_probabilities(circuit):
    """Each effect's probability."""
    found = {}
    for line in circuit.detector_error_model(approximate_disjoint_errors=True).flattened():
        if line.type == "error":
            effect, (p,) = frozenset(map(str, line.targets_copy())), line.args_copy()
            found[effect] = p + found.get(effect, 0) * (1 - 2 * p)
    return found


def locally_rotated(code, seed):
    """The checks after a seeded single-qubit Clifford on each qubit, which changes signs too."""
    rng = np.random.default_rng(seed)
    gates = [g.name for g in stim.gate_data().values() if g.is_unitary and g.is_single_qubit_gate]
    circuit = stim.Circuit("\n".join(f"{rng.choice(sorted(gates))} {q}" for q in range(code.n)))
    return qe.StabilizerCode.from_stabilizers([each.after(circuit) for each in code.stabilizers])


def remixed(code, seed):
    """The same group, from seeded products of the checks."""
    rng, checks = np.random.default_rng(seed), list(code.stabilizers)
    for _ in range(4 * len(checks)):
        first, second = rng.choice(len(checks), 2, replace=False)
        checks[first] *= checks[second]
    return qe.StabilizerCode.from_stabilizers([each for each in checks if each.weight])
