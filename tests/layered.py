"""Small random models and circuits with rounds and symmetry, and a brute force that judges them."""

import itertools

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._faults.model import FaultModel


def effects_of(model):
    """Each fault as an int: its detectors, and above them its observables."""
    flipped = sparse.supports(sparse.vstack([model.checks, model.observables]).T)
    return [sum(1 << bit for bit in bits) for bits in flipped]


def brute_force(model, most):
    """The distance if it is at most `most`: two sets that differ in observables alone."""
    effects = np.unique(np.array(effects_of(model), np.uint64))
    mask = np.uint64((1 << model.checks.shape[0]) - 1)
    balls = [np.zeros(1, np.uint64)]
    for weight in range(1, most + 1):
        if weight % 2:
            sums = np.sort(np.append(balls[-1], balls[-1][:, None] ^ effects))
            balls.append(sums[np.append(True, sums[1:] != sums[:-1])])
        syndromes = np.sort(balls[-1] & mask)
        ambiguous = syndromes[1:][syndromes[1:] == syndromes[:-1]]
        if np.isin(balls[weight // 2] & mask, ambiguous).any():
            return weight
    return None


def layered_model(seed):
    """A quasi-cyclic code in time, with hooks. Its symmetry may be broken or miss observables."""
    rng = np.random.default_rng(seed)
    size, rounds = int(rng.integers(5, 11)), int(rng.integers(2, 4))

    def shifts(cells):
        return [{((c + s) % size, t) for c, t in cells} for s in range(size)]

    def qubit():
        return [(int(c), 0) for c in rng.choice(size, rng.integers(2, 5), replace=False)]

    kinds = [qubit() for _ in range(rng.integers(1, 3))]
    data = [cells for kind in kinds for cells in shifts(kind)]
    faults = [(cells, {q}) for q, cells in enumerate(data)]
    for _ in range(rng.integers(3)):  # errors within a round, some of them on two qubits
        qubits = rng.choice(len(data), rng.integers(1, 3), replace=False)
        late = set(rng.choice(size, 2).tolist())
        cells = set()
        for q in qubits:
            cells ^= data[q]
        cells ^= {(c, t) for c in late for t in (0, 1)}
        for s, moved in enumerate(shifts(cells)):
            faults.append((moved, {q - q % size + (q + s) % size for q in qubits}))
    faults += [(cells, set()) for cells in shifts([(0, 0), (0, 1)])]
    logicals = [{q} for q in range(len(data))]  # all of them, or a few sums that symmetry moves
    if rng.random() < 0.6:
        logicals = [
            set(np.flatnonzero(rng.random(len(data)) < 0.3)) for _ in range(rng.integers(1, 4))
        ]
    names = rng.permutation(size * (rounds + 1)).reshape(size, -1)
    columns = [
        (
            [names[c, t + start] for c, t in cells],
            [o for o, support in enumerate(logicals) if len(support & qubits) % 2],
        )
        for start, (cells, qubits) in itertools.product(range(rounds), faults)
    ]
    if rng.random() < 0.3:  # an outcome, which a wrong result in every round flips unseen
        columns += [([names[0, 0]], [0]), ([names[0, rounds]], [])]
    if rng.random() < 0.3:
        columns.pop(rng.integers(len(columns)))
    checks = sparse.from_supports((lit for lit, _ in columns), names.size).T.tocsr()
    observables = sparse.from_supports((flips for _, flips in columns), len(logicals)).T.tocsr()
    if rng.random() < 0.5:  # adding detectors to observables changes nothing
        added = sparse.mod2((rng.random((len(logicals), names.size)) < 0.3).astype(int))
        observables = sparse.add(observables, sparse.multiply(added, checks))
    return FaultModel.unweighted(checks, observables)


def layered_circuit(seed):
    """The memory of a classical cyclic code, with a random gate order and random noisy layers."""
    rng = np.random.default_rng(seed)
    n, taps = [(5, [0, 1]), (6, [0, 1]), (7, [0, 1, 3]), (7, [0, 2, 3, 4]), (9, [0, 1, 2])][
        seed % 5
    ]
    data, checks = np.arange(n), np.arange(n, 2 * n)
    layers = [np.column_stack([(data + tap) % n, checks]).ravel() for tap in rng.permutation(taps)]
    noisy, readout = rng.random(len(taps)) < 0.5, rng.choice(["MR", "M"], p=[0.8, 0.2])
    hook = np.column_stack([data, (data + rng.integers(1, n)) % n])[: rng.choice([0, 0, 1, n])]
    circuit, rounds = stim.Circuit(), int(rng.integers(2, 4))
    for time in range(rounds):
        circuit.append("X_ERROR", data, 0.01)
        circuit.append("DEPOLARIZE2", hook.ravel(), 0.01)
        for layer, is_noisy in zip(layers, noisy, strict=True):
            circuit.append("CX", layer)
            circuit.append("DEPOLARIZE2", layer, 0.01 * is_noisy)
        circuit.append(readout, checks, 0.01)
        lag = 1 if readout == "MR" else 2
        for check in rng.permutation(n):
            backs = [check - n] + [check - n - lag * n] * (time >= lag)
            circuit.append("DETECTOR", map(stim.target_rec, backs))
    circuit.append("M", data, 0.01)
    for check in range(n):
        backs = [(check + tap) % n - n for tap in taps] + [
            check - n - n * k for k in range(1, lag + 1)
        ]
        circuit.append("DETECTOR", map(stim.target_rec, backs))
    for index in range(rng.integers(1, 4)):
        circuit.append("OBSERVABLE_INCLUDE", [stim.target_rec(index - n)], index)
    return circuit
