"""Families, paths and the `format` option."""

import pytest

import qembed_sim as qe
from qembed_sim._formats.load import is_family


def test_blocks_side_by_side():
    bicycle = qe.codes.bivariate_bicycle(3, 3, "1+x+xy", "1+y+x*y")
    code = qe.load_code("toric:d=3 + bivariate_bicycle:l=3,m=3,a=1+x+xy,b=1+y+x*y+xzzx:d=3+steane")
    assert code == qe.codes.toric(3) + bicycle + qe.codes.xzzx(3) + qe.codes.steane()
    assert qe.load_code(code.family.name) == code


def test_is_family(tmp_path):
    assert all(map(is_family, ["gross", "toric:d=3+shor", "hypergraph_product:h1=110/011"]))
    files = ["gross.txt", "./gross", "toric:d=3.json", "gross/code", "C:\\codes\\gross", tmp_path]
    assert not any(map(is_family, files))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["torik:d=3"], r"unknown code family 'torik' \(did you mean toric:d=D\?\)"),
        (["steane+five_qbit"], r"unknown code family 'five_qbit' \(did you mean 'five_qubit'"),
        (["toric"], "write it as toric:d=D"),
        (["stean.txt"], r"no such file: stean.txt; did you mean steane.txt\?"),
        (["codes/toric"], "no such file: codes/toric"),
        (["steane.txt+shor.json"], "joins families only"),
        (["steane.txt", "hz"], "no such file: hz"),
        (["steane", "steane.txt"], "hz and format are for files"),
        (["."], "is a folder"),
        ([""], "a name or a path"),
        ([["XX", "ZZ"]], "not a list"),
    ],
)
def test_a_mistyped_family_is_told_from_a_missing_file(write, monkeypatch, arguments, message):
    monkeypatch.chdir(write("XX", "steane.txt").parent)
    with pytest.raises(qe.QembedError, match=message):
        qe.load_code(*arguments)


def test_a_file_named_like_a_family(write, monkeypatch):
    monkeypatch.chdir(write("XX", "steane").parent)
    assert qe.load_code("./steane").n == 2
    with pytest.warns(qe.QembedWarning, match="write ./steane"):
        assert qe.load_code("steane").n == 7


@pytest.mark.parametrize(
    ("format", "message"),
    [
        ("interleave", "did you mean 'interleaved'"),
        ("symplectic,interleaved", "contradicts itself"),
        ("interleaved", "says itself which entries are X"),
        ("rows_first", "is for alist files"),
        ("npy", "not a readable NumPy array"),
        (2, "must be a string"),
    ],
)
def test_a_format_that_does_not_fit_is_refused(checks_of, format, message):
    with pytest.raises(qe.QembedError, match=message):
        checks_of("XX\nZZ", format=format)
