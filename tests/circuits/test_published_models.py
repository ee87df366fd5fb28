"""The rounds of the named noise models, against the counts of their papers."""

from collections import Counter

import pytest

import qembed_sim as qe

pytestmark = pytest.mark.filterwarnings("ignore:the circuit's fault distance")


def per_round(code, noise):
    """What one more round of a Z memory adds: layers, and the targets of each instruction."""
    counts = []
    for rounds in (3, 4):
        circuit = qe.memory(code, rounds=rounds, basis="Z").to_circuit(noise)
        counts.append(Counter({"TICK": circuit.num_ticks}))
        for line in circuit.flattened():
            if line.name != "DETECTOR":
                counts[-1][line.name] += len(line.targets_copy())
    return counts[1] - counts[0]


def test_sd6_has_the_eight_layers_and_the_gates_of_its_paper():
    added = per_round(qe.codes.rotated_surface(5), qe.NoiseModel.sd6(1e-3))
    assert added["TICK"] == 8
    assert added.keys() == {"TICK", "R", "H", "CX", "M", "X_ERROR", "DEPOLARIZE1", "DEPOLARIZE2"}


@pytest.mark.parametrize("name", ["bb72", "gross", "bb288"])
def test_bravyi_has_the_round_of_its_paper(name):
    code = qe.load_code(name)
    added, n = per_round(code, qe.NoiseModel.bravyi(1e-3)), code.n
    assert added["TICK"] == 8
    assert added["DEPOLARIZE2"] == added["CX"] + added["CZ"] == 2 * 6 * n
    assert added["DEPOLARIZE1"] == 2 * n  # each data qubit idles twice, and no check qubit does
    assert added["RX"] == added["Z_ERROR"] == added["MX"] == n


def test_bravyi_without_overlap_is_circuit_noise():
    experiment = qe.memory(qe.codes.toric(3), rounds=3)
    plain = experiment.to_circuit(qe.NoiseModel.circuit(1e-3))
    assert experiment.to_circuit(qe.NoiseModel.bravyi(1e-3), overlap=False) == plain
