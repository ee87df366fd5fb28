"""NumPy, Matrix Market, alist and other tools' JSON files, from their own writers if we can."""

import io
import json
import pickle
import warnings
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from support import random_code

import qembed_sim as qe
from qembed_sim._formats.limits import LIMITS

pytestmark = pytest.mark.filterwarnings("error")

SURFACE = qe.codes.unrotated_surface(3).matrix.toarray().astype(int)
HX, HZ = (half[half.any(axis=1)] for half in np.hsplit(SURFACE, 2))
CSS = qe.StabilizerCode.from_css(HX, HZ)
MTX = "%%MatrixMarket matrix coordinate {} general\n"


def written(writer, *arguments, **options):
    writer(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def alist(matrix, *, rows_first=False, padded=False, values=None):
    sides = [matrix, matrix.T] if rows_first else [matrix.T, matrix]
    weights = [np.count_nonzero(side, axis=1) for side in sides]
    lines = [[*map(len, sides), *[4] * (values == "paired")], map(max, weights), *weights]
    for side, counts in zip(sides, weights, strict=True):
        for row in side:
            at = np.flatnonzero(row)
            listed = np.c_[at + 1, row[at]].ravel() if values == "paired" else at + 1
            lines.append([*listed, *[0] * (max(counts) - len(at)) * padded])
    for side in {"same": sides, "reversed": sides[::-1]}.get(values, []):
        lines += [row[row > 0] for row in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def letters(code):
    x, z = np.hsplit(code.matrix.toarray().astype(int), 2)
    return x + 2 * z


WRITERS = {
    "npy": lambda m: written(np.save, m),
    "npy, Fortran floats": lambda m: written(np.save, np.asfortranarray(m, ">f4")),
    "npz, one array": lambda m: written(np.savez, m.astype(bool)),
    "mtx, array": lambda m: written(scipy.io.mmwrite, m),
    "mtx, integer": lambda m: written(scipy.io.mmwrite, sp.coo_array(m)),
    "mtx, signed real": lambda m: written(scipy.io.mmwrite, sp.coo_array(-1.0 * m)),
    "mtx, pattern": lambda m: written(scipy.io.mmwrite, sp.coo_array(m), field="pattern"),
    "alist": alist,
    "alist, rows first": lambda m: alist(m, rows_first=True),
    "alist, padded": lambda m: alist(m, padded=True),
} | {
    f"npz, {layout}": lambda m, to=layout: written(sp.save_npz, sp.csr_array(m).asformat(to))
    for layout in ("csr", "csc", "coo", "bsr", "dia")
}


@pytest.mark.parametrize("name", WRITERS)
def test_matrices_are_recognised_without_a_suffix(write, name):
    hx, hz = write(WRITERS[name](HX), "a"), write(WRITERS[name](HZ), "b")
    assert qe.load_code(hx, hz) == CSS
    with pytest.raises(qe.QembedError, match=r"half of a CSS pair.*--hz"):
        qe.load_code(hx)
    whole = write(WRITERS[name](SURFACE))
    assert np.array_equal(qe.load_code(whole, format="symplectic").matrix.toarray(), SURFACE)


@pytest.mark.parametrize("container", [np.array, sp.coo_array])
def test_scipy_writes_half_of_a_symmetric_matrix(write, container):
    square = np.array([[1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1]])
    path = write(written(scipy.io.mmwrite, container(square), symmetry="symmetric"))
    assert qe.load_code(path, path) == qe.StabilizerCode.from_css(square, square)


def test_npz_with_both_halves(write):
    assert qe.load_code(write(written(np.savez_compressed, Hz=HZ, Hx=HX, d=3))) == CSS
    with pytest.warns(qe.QembedWarning, match=r"not \['lx'\]"):
        qe.load_code(write(written(np.savez, hx=HX, hz=HZ, lx=HX[:1])))
    with pytest.raises(qe.QembedError, match="labelled Hz, but is given as Hx"):
        qe.load_code(write(written(np.savez, hz=HZ), "a"), write(written(np.save, HX), "b"))


def test_complex_entries_are_x_then_z_mod_2(checks_of):
    text = MTX.format("complex") + "% Field: GF(2)\n1 4 4\n1 1 -1 0\n1 2 2 1\n1 3 3 -1\n1 4 2 0\n"
    assert checks_of(text) == ["+XZY_"]


def test_an_array_without_rows_has_no_checks(checks_of):
    assert checks_of("%%MatrixMarket matrix array complex general\n0 2\n") == []


@pytest.mark.parametrize("values", ["same", "reversed", "paired"])
@pytest.mark.parametrize("rows_first", [False, True])
@pytest.mark.parametrize("code", [CSS, random_code(1, redundant=5)], ids=["css", "overcomplete"])
def test_quaternary_alist(write, code, values, rows_first):
    path = write(alist(letters(code), rows_first=rows_first, values=values))
    with warnings.catch_warnings(action="ignore"):  # of the signs that redundant rows get
        assert np.array_equal(letters(qe.load_code(path)), letters(code))


def test_the_transpose_never_stands_in_for_a_damaged_css_code(checks_of):
    with pytest.raises(qe.QembedError, match="anticommute"):
        checks_of(alist(np.array([[1, 1, 1, 0], [2, 2, 2, 2]]), values="reversed"))


def test_an_alist_that_reads_both_ways_needs_a_choice(checks_of):
    text = alist(np.array([[2, 2, 0], [0, 2, 2]]), values="reversed")
    with pytest.raises(qe.QembedError, match=r"columns_first\) for 2 checks on 3 qubits"):
        checks_of(text)
    assert checks_of(text, format="columns_first") == ["+ZZ_", "+_ZZ"]
    assert checks_of(text, format="rows_first") == ["+Z_", "+ZZ", "+_Z"]


@pytest.mark.parametrize(
    "record",
    [
        {"n": 4, "k": 2, "checks": {"X": [[0, 1, 2, 3]], "Z": [[3, 2, 1, 0]]}},
        {"n": 4, "checks": {"S": [{"X": [0, 1, 2, 3]}, {"X": [], "Z": [0, 1, 2, 3]}]}},
        {"stabs": "XXXX\nZZZZ", "n": 4, "k": 2, "d": 2},
        {"stabs": "XXXX ZZZZ"},
        {"stabilizers": ["XXXX", "Z0 Z1 Z2 Z3"]},
        {"Hx": [[1, 1, 1, 1]], "Hz": [[1, 1, 1, 1]]},
        ["XXXX", "ZZZZ"],
        [list("XXXX"), list("ZZZZ")],
        {"stabilizers": "X X X X, Z Z Z Z"},
        {"stabilizers": "X,X,X,X\nZ,Z,Z,Z"},
        {"N": 4, "num_logical_qubits": 2, "generators": 2, "stabilizers": ["XXXX", "ZZZZ"]},
    ],
)
def test_json_records(checks_of, record):
    assert checks_of(json.dumps(record, indent=1)) == ["+XXXX", "+ZZZZ"]


@pytest.mark.parametrize("key", ["n", "N", "num_qubits", "nQubits"])
def test_a_stated_size_keeps_idle_qubits(checks_of, key):
    assert checks_of(json.dumps({key: 3, "stabilizers": ["X0*X1"]})) == ["+XX_"]


def test_a_qubit_in_both_lists_is_y_and_a_stated_distance_is_ignored(write):
    record = {"n": 3, "distance": {"d": 7}, "checks": {"S": [{"X": [0, 1], "Z": [1, 2]}]}}
    code = qe.load_code(write(json.dumps(record)))
    assert (str(code.stabilizers[0]), code.family.distance) == ("+XYZ", None)


@pytest.mark.parametrize("layout", ["{}\n{}\n", "[{},\n{}]"])
def test_several_json_records(checks_of, layout):
    text = layout.format('{"stabs": "XX"}', '{"stabs": "Z.Z"}')
    with pytest.raises(qe.QembedError, match=r"2 codes.*code=1 at line 2"):
        checks_of(text)
    assert checks_of(text, format="code=1") == ["+Z_Z"]


def sparse_npz(**changes):
    parts = {"format": b"csr", "shape": (2, 2), "data": [1], "indices": [0], "indptr": [0, 1, 1]}
    return written(np.savez, **(parts | changes))


def npy_header(shape):
    header = {"descr": "<i8", "fortran_order": False, "shape": shape}
    return written(np.lib.format.write_array_header_1_0, header)


def zipped(name, content, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        archive.writestr(name, content)
    return file.getvalue()


REFUSED = [
    (MTX.format("integer") + "% Field: GF(7)\n1 2 1\n1 1 1", r"line 2: the field is GF\(7\)"),
    (MTX.format("integer") + "1 2 1\n1 1 3", r"line 3: the entry 3 is not in GF\(2\)"),
    (MTX.format("integer") + "1 2 2\n1 1 1", "line 2: 2 entries are announced, but 1 follow"),
    (MTX.format("integer") + "1 2 2\n1 1 1\n1 1 1", "line 4: this entry repeats line 3"),
    (MTX.format("integer") + "1 2 1\n0 1 1", "Line 3: .*counted from 1"),
    (MTX.format("integer") + "1 2 1\n1 1 1 0", "line 3: expected 3 numbers"),
    (MTX.format("integer") + "% a\n1 2 2\n1 1 1\n% b\n\n1 3 1", "Line 7: Column index"),
    (MTX.format("integer") + "1 2\n1 1 1", "line 2: expected 3 numbers"),
    (MTX.format("integer") + f"9 9 {10**12}", "line 2: 1,000,000,000,000 entries is past"),
    (MTX.format("integer") + "1 2 1\n1 1 1Q", "line 3: expected a whole number, not '1Q'"),
    ("%%MatrixMarket matrix array real symmetric\n2 2\n1\n1", "3 entries are announced, but 2"),
    (MTX.format("integer") + "1 2 1\n1 1 0.5", "line 3: expected a whole number"),
    (MTX.format("complex") + "2 1 2\n1 1 1 0\n2 1 0 1", r"line 3 .*line 4 \(row 2\) anticommute"),
    (MTX.format("complex") + "1 1000000000 1\n1 1 1 0", "line 2: .* past the limit"),
    ("2 1\n1 2\n1 1\n2\n1\n1\n1 3\n", "line 7: positions must be distinct, and from 1 to 2"),
    ("2 2\n1 1\n1 1\n1 1\n1\n2\n2\n1\n", "line 5: this list and line 7 disagree"),
    ("2 1\n1 2\n1 1\n2\n1\n1\n", "line 4: .*cut short"),
    ("2 1 8\n1 2\n1 1\n2\n1 5\n1 5\n1 5 2 5\n", r"line 1: the field is GF\(8\)"),
    (alist(np.array([[1, 5]]), values="same"), "line 9: values must be 1"),
    ('{"n": 2,\n"checks": {"X": [[0, 1]] "Z": []}}', "line 2: not JSON"),
    ('{"n": 2, "n": 3}', "the key 'n' appears twice"),
    ('{"n": 2, "checks": {"X": [[1, 2]], "Z": []}}', r"checks.X\[0\]: .* from 0 to 1"),
    ('{"n": 2, "checks": {"X": [[0]], "Z": [[0]]}}', r"checks.X\[0\].*checks.Z\[0\] anticommute"),
    ('{"n": 2, "k": 0, "checks": {"X": [[0]], "Z": []}}', "states k = 0"),
    ('{"n": 1000000000, "checks": {"X": [], "Z": []}}', "past the limit"),
    ('{"N": 5, "K": 1, "stabilizers": ["X0*X1*X2*X3", "Z0*Z1*Z2*Z3"]}', "states k = 1"),
    ('{"n": 2, "num_qubits": 3, "stabilizers": ["XX"]}', "disagree about n"),
    ('{"hx": [[1, 1]], "hz": [[1, 1]], "stabilizers": ["XX", "-ZZ"]}', "each of .*'hz', 'stab"),
    ('{"stabilizers": ["XX"], "z_stabilizers": ["ZZ"]}', "each of .*'z_stabilizers'"),
    ('{"stabilizers": ["Z", "Z", "I"]}', "write each check as one string"),
    ('{"stabilizers": "Z0,Z1;Z1,Z2"}', "one check or several"),
    (MTX.format("complex") + "% Ring: Z(4)\n1 1 1\n1 1 2 1", r"line 2: the ring is Z\(4\)"),
    (MTX.format("complex") + "% Field: F_3\n1 1 1\n1 1 2 1", "line 2: the field is F_3"),
    ('{"name": "no code"}', "no checks among the keys"),
    (written(np.save, np.array([[0, 2]])), r"\[0, 1\] is 2"),
    (written(np.save, np.ones(4)), "two-dimensional"),
    (written(np.save, HX)[:-8], "cut short"),
    (written(np.save, HX) + written(np.save, HZ), "holds several arrays"),
    (zipped("h.npy", npy_header((10**6, 10**6))), "h: 8,000,000,000,000 bytes is past the limit"),
    (zipped("h.npy", written(np.save, HX), zipfile.ZIP_BZIP2), "not compressed as NumPy"),
    (zipped("sheet.xml", b""), "save a spreadsheet as CSV"),
    (npy_header((10**9, 10**9)), "past the limit"),
    (written(np.savez, HX, HZ), r"\['arr_0', 'arr_1'\].*hx=hx"),
    (written(np.savez, hx=HX, hz=HZ)[:-30], "not a readable .npz"),
    (sparse_npz(shape=(2, 10**9)), "past the limit"),
    (sparse_npz(indices=[7]), "not a readable .npz"),
    (sparse_npz(indices=[0.5]), "indices does not fit"),
    (sparse_npz(indptr=[0, 0, 0]), "indices does not fit"),
    (sparse_npz(indptr=[0, 9, 0], indices=[], data=[]), "not a readable .npz"),
    (b"\x1f\x8b\x08", "compressed"),
    (b"\x7fELF\x02\0\0", "binary"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusals(checks_of, content, message):
    with pytest.raises(qe.QembedError, match=f"code.txt.*{message}"):
        checks_of(content)


def test_nothing_is_unpickled(write, tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    objects = np.array([Marker()])
    for content in (
        pickle.dumps(Marker()),
        written(np.save, objects),
        written(np.savez, hx=objects, hz=objects),
    ):
        with pytest.raises(qe.QembedError, match="pickle"):
            qe.load_code(write(content))
    assert not (tmp_path / "unpickled").exists()


def test_sizes_are_refused_before_reading(write, monkeypatch):
    archive = write(written(np.savez_compressed, np.zeros((100, 100))), "zeros.npz")
    monkeypatch.setitem(LIMITS, "bytes", 10_000)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(qe.QembedError, match="unpacked: 80,128 bytes is past the limit"):
        qe.load_code(archive)
    with pytest.raises(qe.QembedError, match="30,000 bytes is past the limit"):
        qe.load_code(write("XX\n" * 10_000))
