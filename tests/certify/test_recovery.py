"""The two-stage recovery finds its records where flags add some."""

import numpy as np
import pytest

import qembed_sim as qe


@pytest.mark.filterwarnings("ignore:even with flags")
def test_a_noiseless_flagged_measurement_needs_no_repair():
    gadget = qe.fast_surgery(qe.codes.five_qubit(), method="bell")
    experiment = qe.logical_measurement(gadget, rounds=1, extraction="flagged")
    bare = qe.logical_measurement(gadget, rounds=1, extraction="bare")
    assert experiment.num_measurements > bare.num_measurements
    records = experiment.to_circuit().compile_sampler(seed=0).sample(50)
    recovery = qe.two_stage_recovery(experiment, records)
    raw = [records[:, list(each)].sum(axis=1) % 2 for each in experiment.outcome_records]
    assert np.array_equal(recovery.outcomes.T, raw) and not recovery.syndromes.any()
