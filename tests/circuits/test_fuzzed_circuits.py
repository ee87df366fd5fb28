"""The noise pass on random circuits: it keeps what they do, and a loop changes no noise."""

import random
from collections import Counter

import pytest
import stim

import qembed_sim as qe

NOISE = qe.NoiseModel.circuit(
    0.001, two_qubit=2, one_qubit=3, idle=4, reset=5, measure=6, waiting=8, erasure=9
)
LINES = [
    *("TICK", "TICK", "TICK[a\\Cb]", "H {a}", "S[{{t}} 1] {a} {a} {b}", "I {a}", "H", "II {a} {b}"),
    *("CX {a} {b}", "CZ {a} {b} {b} {a}", "ISWAP {a} {b}", "CX rec[-{r}] {a} {a} {b}"),
    *("CZ {a} sweep[1]", "M {a} !{b}", "MRY {a} {a}", "MX(0) {a}", "R {a}", "RX {a} {b}", "M"),
    *("MPAD 1 0", "DETECTOR(1.23456789, -2) rec[-{r}] rec[-1]", "DETECTOR[x #y]"),
    *("OBSERVABLE_INCLUDE(1) rec[-{r}]", "OBSERVABLE_INCLUDE(0) X{a}", "SHIFT_COORDS(0.5)"),
    *("QUBIT_COORDS(1, 2) 9", "DETECTOR[rec[-1\\C] rec[-{r}]", "MPP X{a}*Z{b}", "MZZ {a} {b}"),
]
REFUSED = ["SPP X{a}", "X_ERROR(0.1) {a}", "MPAD(0.1) 0"]


def random_text(rng, depth=0):
    lines = []
    for _ in range(rng.randint(0, 6)):
        if depth < 3 and rng.random() < 0.2:
            lines.append(
                f"REPEAT[{depth}] {rng.randint(1, 5)} {{\n{random_text(rng, depth + 1)}\n}}"
            )
        else:
            (a, b), r = rng.sample(range(4), 2), rng.randint(1, 7)
            lines.append(
                rng.choice(REFUSED if rng.random() < 0.01 else LINES).format(a=a, b=b, r=r)
            )
    return "\n".join(lines)


def taken_apart(circuit):
    """Its own operations in order, with results by number, and the noise of each layer."""
    own, noise, records, count, tick = [], Counter(), [], 0, 0
    for each in circuit.flattened():
        gate, tick = stim.gate_data(each.name), tick + (each.name == "TICK")
        is_herald, groups = each.name == "HERALDED_ERASE", each.target_groups()
        if gate.is_noisy_gate and any(each.gate_args_copy()):
            noise.update((tick, each.name, *each.gate_args_copy(), *group) for group in groups)
        if each.tag == "kind=herald":
            assert records[each.targets_copy()[0].value] is None
        elif not is_herald and (gate.produces_measurements or not gate.is_noisy_gate):
            arguments = [] if gate.produces_measurements else each.gate_args_copy()
            for group in groups or [[]] * (each.name in ("TICK", "DETECTOR")):
                named = [records[t.value] if t.is_measurement_record_target else t for t in group]
                own.append((each.name, each.tag, arguments, named))
        for _ in range(each.num_measurements):
            records.append(None if is_herald else count)
            count += not is_herald
    return own, noise


def check(seed):
    rng = random.Random(seed)
    circuit = stim.Circuit(f"M 0 1 2 3 0 1 2\n{random_text(rng)}\nTICK\n{random_text(rng)}")
    if any(line[:3] in str(circuit) for line in REFUSED[:2]) or "MPAD(0.1)" in str(circuit):
        with pytest.raises(qe.QembedError, match=r"no rule|has noise already"):
            NOISE.apply(circuit)
        return
    own, noise = taken_apart(NOISE.apply(circuit))
    assert own == taken_apart(circuit)[0], circuit
    assert noise == taken_apart(NOISE.apply(circuit.flattened()))[1], circuit


def test_random_circuits():
    for seed in range(40):
        check(seed)
