"""Counting failures, against Stim's own samples."""

import math

import numpy as np
import pytest
import stim
from sweep.helpers import Blind

import qembed_sim as qe
from qembed_sim._sampling.direct import DirectSampler, Limits, count_kinds


def flipped(observables):
    qubits = " ".join(map(str, range(observables)))
    includes = [f"OBSERVABLE_INCLUDE({i}) rec[{i - observables}]" for i in range(observables)]
    circuit = stim.Circuit("\n".join([f"X_ERROR(0.02) {qubits}", f"M {qubits}", *includes]))
    return circuit, circuit.detector_error_model()


def test_kinds_of_failure():
    rows = ["100000", "101000", "001000", "000001", "110010"]  # two outcomes, one other qubit
    wrong = np.array([[int(bit) for bit in row] for row in rows], np.uint8)
    other = [(4,), (5,)]
    kinds = {"outcome": [(0,), (1,)], "other": other, "data": [(0, 2), (1, 3), *other], "none": []}
    assert dict(count_kinds(wrong, kinds)) == {"outcome": 3, "other": 2, "data": 4}


@pytest.mark.parametrize("observables", [0, 4, 70])
def test_sampling_agrees_with_stim_however_many_observables(observables):
    circuit, model = flipped(observables)
    kinds = {"rest": [(i,) for i in range(2, observables)]}
    sampler = DirectSampler(circuit, model, qe.sinter_decoders()["matching"], kinds)
    counts = sampler.count(circuit.compile_detector_sampler(seed=5), 2000)
    _, flips = circuit.compile_detector_sampler(seed=5).sample(2000, separate_observables=True)
    assert counts.errors == flips.any(axis=1).sum()
    assert counts.custom_counts["rest"] == flips[:, 2:].any(axis=1).sum()


def test_discarded_shots_are_no_errors():
    sampler = DirectSampler(*flipped(70), Blind(act="discard"), {})
    counts = sampler.sample(Limits(100, 1), math.inf, seed=0)
    assert (counts.shots, counts.errors, counts.discards) == (100, 0, 100)
