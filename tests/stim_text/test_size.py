"""Sizing loops without unrolling them, and refusing what is too large at once."""

import pytest
import stim

import qembed_sim as qe
from qembed_sim._stim.size import parse_stim, unrolled

READOUT = "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


def nested(counts, body, word="REPEAT"):
    return "".join(f"{word} {count} {{\n" for count in counts) + body + "\n}" * len(counts) + "\n"


def test_counts_agree_with_unrolling():
    dem = stim.DetectorErrorModel(
        "error(0.1) D0 L0\n"
        + nested(
            [3], "error[a{b](0.1) D0 ^ D1\n" + nested([4], "error(0.2) D2", "repeat"), "repeat"
        )
        + nested([0], "error(0.1) D5", "repeat")
    )
    flat, size = dem.flattened(), unrolled(dem)
    assert (size.errors, size.targets, size.depth) == (len(flat), str(flat).count(" D"), 2)
    circuit = stim.Circuit(nested([10, 20], "CX 0 1 2 3\nTICK"))
    assert 200 * 6 <= unrolled(circuit).operations <= 200 * 8


@pytest.mark.parametrize(
    "subject",
    [
        stim.Circuit("X_ERROR(0.1) 0\n" + nested([10**12], "H 1\nTICK") + READOUT),
        stim.Circuit("X_ERROR(0.1) 0\n" + nested([10**12], "") + READOUT),
        stim.Circuit(nested([2**16] * 4, "X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]") + READOUT),
        stim.Circuit(nested([2**60] * 99, "X_ERROR(0.1) 0") + READOUT),
        stim.DetectorErrorModel(
            "error(0.1) L0\n" + nested([10**12], "shift_detectors(1) 0", "repeat")
        ),
        stim.DetectorErrorModel(nested([2**32] * 2, "error(0.1) L0", "repeat")),
    ],
)
def test_endless_loops_are_refused_with_size_and_limit(subject):
    with pytest.raises(qe.QembedError, match=r"unrolled .* operations, and the limit is 1,000,"):
        qe.distance(subject)


def test_deep_nesting_runs_or_is_refused_before_stim_sees_it():
    assert qe.distance(stim.Circuit(nested([1] * 60, "X_ERROR(0.1) 0") + READOUT)).upper == 1
    with pytest.raises(qe.QembedError, match="nested 100,000 deep"):
        parse_stim(nested([1] * 100_000, "H 0"), kind="stim", name="deep.stim")
    assert len(parse_stim("H 0 # " + "{" * 500, kind="stim", name="remark.stim")) == 1
