"""Files of MATLAB and GAP, and the mistakes that lists of checks invite."""

import io
import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import qembed_sim as qe

HAMMING = np.array([[0, 0, 0, 1, 1, 1, 1], [0, 1, 1, 0, 0, 1, 1], [1, 0, 1, 0, 1, 0, 1]])
STEANE = qe.StabilizerCode.from_css(HAMMING, HAMMING)
SHAPE = struct.pack("<2i", *HAMMING.shape)


def mat(variables, **options):
    scipy.io.savemat(out := io.BytesIO(), variables, **options)
    return out.getvalue()


def test_one_matlab_matrix_may_be_both_halves(write):
    path = write(mat({"h": HAMMING.astype(float)}, format="4"), "h.mat")
    assert qe.load_code(path, path) == STEANE


def test_a_matlab_workspace_gives_its_hx_and_hz(write):
    variables = {"Hz": sp.csc_array(HAMMING[::-1] * 1.0), "H_X": HAMMING > 0, "n": 7, "name": "it"}
    code = qe.load_code(write(mat(variables, do_compression=True), "any name"))
    assert code == qe.StabilizerCode.from_css(HAMMING, HAMMING[::-1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mat({"a": HAMMING, "b": HAMMING}), r"\['a', 'b'\]; expected one matrix, or two named"),
        # An unknown type of data, on which SciPy's reader crashes.
        (mat({"h": HAMMING * 1.0}).replace(b"\x09\0\0\0\xa8", b"\xf9\0\0\0\xa8"), "not a readable"),
        (mat({"h": HAMMING}).replace(SHAPE, struct.pack("<2i", 10**6, 10**6)), "past the limit"),
        (b"MATLAB 7.3 MAT-file", "save it with -v7"),
    ],
    ids=["unnamed", "damaged", "huge", "HDF5"],
)
def test_other_matlab_files_are_refused(write, content, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.load_code(write(content, "code.mat"))


@pytest.mark.parametrize(
    "text",
    [
        " 1 1 . .\n . . . .\n . . 1 1\n",
        "gap> Display(H);\n 1 1 . .\n . . . .\n . . 1 1\n",
        "[ [ Z(2)^0, Z(2)^0, 0*Z(2), 0*Z(2) ], [ 0*Z(2), 0*Z(2), 0*Z(2), 0*Z(2) ],\n"
        "  [ 0*Z(2), 0*Z(2), Z(2)^0, Z(2)^0 ] ]\n",
    ],
)
def test_gap_matrices(checks_of, text):
    assert checks_of(text, format="symplectic") == ["+XX", "+__", "+ZZ"]


@pytest.mark.parametrize("text", ["1 1 ... 1\n1 1 ... 1", "1 0 . 1\n1 1 1 1"])
def test_other_dots_are_no_zeros(checks_of, text):
    with pytest.raises(qe.QembedError, match=r"stray character '\.'"):
        checks_of(text, format="symplectic")


def test_gauge_generators_are_named_as_a_cause(checks_of):
    gauge = ["X0*X2", "X1*X3", "Z0*Z1", "Z2*Z3"]
    for attempt in (qe.StabilizerCode.from_stabilizers, lambda rows: checks_of("\n".join(rows))):
        with pytest.raises(qe.QembedError, match=r"anticommute.*gauge generators of a subsystem"):
            attempt(gauge)


@pytest.mark.filterwarnings("error")
def test_a_mistyped_index_warns(checks_of):
    with pytest.warns(qe.QembedWarning, match=r"line 2: qubit 30 is named, but 27 below it.*idle"):
        checks_of("X0*X1\nZ2*Z30")
    assert len(checks_of("n=31\nX0*X1\nZ2*Z30")) == 2
