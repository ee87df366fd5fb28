import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from support import SMALL_FAMILIES, random_code

import qembed_sim as qe
from qembed_sim._algebra import gf2

pytestmark = pytest.mark.filterwarnings("error")

VERSION_1 = Path(__file__).with_name("version_1.json")  # never to be edited or written again


def test_version_1_stays_readable(write):
    unverified = json.loads(VERSION_1.read_text()) | {"checksum": None}
    for path in (VERSION_1, write(json.dumps(unverified))):
        code = qe.load_code(path)
        assert list(map(str, code.stabilizers)) == ["-XXYX_", "+ZZZZ_", "+_____", "-ZZ___"]
        assert [tuple(map(str, pair)) for pair in code.logicals] == [
            ("-XX___", "+Z__Z_"),
            ("+____Y", "-____Z"),
        ]
        assert code.coordinates.tolist() == [[0, 0], [0.1, 1], [1, 0], [1, 1], [2.5, -1]]
        assert code.check_coordinates.tolist() == [[0.5, 0.5], [0.5, 0.25], [9, 9], [0, 0.5]]


def test_an_unchanged_file_needs_no_elimination(monkeypatch):
    monkeypatch.delattr(gf2, "_echelon")
    assert qe.load_code(VERSION_1).k == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "version 4 code file.*upgrade"),
        ('"-Z0*Z1"', '"-Z0"', r"checks\[0\].*checks\[3\] anticommute"),
        ('"+I0"', '"-I0"', r"checks\[2\].* is -I"),
        ('"+Y4"', '"+Z4"', "logicals X1 and Z1 must anticommute"),
        ('"n": 5,', "", "code.txt, n is missing"),
        ('"n": 5', '"n": 1000000000000', "past the limit"),
        ('"k": 2', '"k": 1', "states k = 1"),
        ("[2.5, -1.0]", "[2.5]", "coordinates"),
    ],
)
def test_an_edited_file_is_checked_in_full(checks_of, old, new, message):
    with pytest.raises(qe.QembedError, match=message):
        checks_of(VERSION_1.read_text().replace(old, new))


def test_a_misspelt_key_warns(checks_of, edited):
    with pytest.warns(qe.QembedWarning, match="'logical'"):
        checks_of(VERSION_1.read_text().replace('"logicals"', '"logical"'))
    with pytest.warns(qe.QembedWarning, match="family: .*'egdes'"):
        edited(lambda record: record["family"].update(egdes=[]))


@pytest.mark.parametrize("family", [*SMALL_FAMILIES, "bb72", "toric:d=3+xzzx:d=3"])
def test_json_keeps_everything(tmp_path, family):
    code = qe.load_code(family)
    qe.save_code(code, first := tmp_path / "first.json")
    loaded = qe.load_code(first)
    assert loaded == code
    assert np.array_equal(loaded.coordinates, code.coordinates)
    assert np.array_equal(loaded.check_coordinates, code.check_coordinates)
    assert (repr(loaded), loaded.family.distance) == (repr(code), code.family.distance)
    assert loaded.family.edges == code.family.edges
    if code.family.gate_layers is None:
        assert loaded.family.gate_layers is None
    else:
        assert qe.find_schedule(loaded) == qe.find_schedule(code)
    qe.save_code(loaded, second := tmp_path / "second", format="json")
    assert second.read_bytes() == first.read_bytes()


@pytest.mark.parametrize("family", ["rotated_surface:d=5", "unrotated_surface:d=3+xzzx:d=3"])
def test_a_saved_family_gives_the_circuits_of_the_family(tmp_path, family):
    def circuits(code):
        gadget, noise = qe.surgery(code, code.logical("Y0")), qe.NoiseModel.circuit(0.001)
        experiment = qe.logical_measurement(gadget, rounds=2)
        return qe.memory(code, rounds=2).to_circuit(noise), experiment.to_circuit(gates="mpp")

    qe.save_code(code := qe.load_code(family), path := tmp_path / "code.json")
    assert circuits(qe.load_code(path)) == circuits(code)


@pytest.fixture
def edited(tmp_path):
    """Load the saved surface code after a change to its record."""

    def edited(change):
        qe.save_code(qe.codes.rotated_surface(3), path := tmp_path / "code.json")
        change(record := json.loads(path.read_text()))
        path.write_text(json.dumps(record))
        return qe.load_code(path)

    return edited


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({"distance": 5}, "given as 5, but that of rotated_surface:d=3 is 3"),
        ({"distance": 2}, "given as 2"),
        ({"name": None}, "given as 3, but that of no family is not known"),
        ({"name": 3}, "family, name is 3: .*string"),
        ({"edges": [[0, 9]]}, "from 0 to 8"),
        ({"edges": [[0, 1, 2]]}, r"edges\[0\] is \[0, 1, 2\]: .*2 items"),
        ({"gate_layers": [[1, 2]]}, "a layer for each qubit of each check"),
        ({"gate_layers": "none"}, "gate_layers is 'none': .*list"),
    ],
)
def test_wrong_facts_are_refused(edited, facts, message):
    with pytest.raises(qe.QembedError, match=message):
        edited(lambda record: record["family"].update(facts))


def test_gate_layers_that_disturb_the_checks_are_refused(edited):
    def swap(record):
        row = next(row for row in record["family"]["gate_layers"] if len(row) == 4)
        row[row.index(min(row))] += 10

    with pytest.raises(qe.QembedError, match=r"gate_layers: checks .* disturb each other"):
        edited(swap)


@pytest.mark.parametrize(
    "change",
    [
        lambda record: record["family"].update(name="rotated_surface:d=5", distance=5),
        lambda record: record["family"].update(name="my code"),
        lambda record: record.update(checks=record["checks"][::-1]),
    ],
)
def test_the_facts_of_another_code_are_dropped(edited, change):
    with pytest.warns(qe.QembedWarning, match="the checks are not those of"):
        facts = edited(change).family
    assert (facts.name, facts.distance, facts.gate_layers, facts.edges) == (None, None, None, ())


def test_a_version_1_file_has_no_facts(edited):
    def as_version_1(record):
        record["version"] = 1
        del record["family"]

    assert edited(as_version_1).family.gate_layers is None


def test_a_stored_distance_is_not_taken_as_proved(tmp_path):
    qe.save_code(qe.codes.bb72(), path := tmp_path / "code.json")
    assert qe.distance(qe.load_code(path), budget=0).assumed_distance == 6


@pytest.mark.parametrize("suffix", [".json", ".txt", ".npz"])
@pytest.mark.parametrize("seed", range(6))
def test_signs_and_order_survive(tmp_path, suffix, seed):
    code = random_code(seed, k=seed % 3, redundant=2)
    qe.save_code(code, path := tmp_path / f"code{suffix}")
    assert qe.load_code(path) == code


@pytest.mark.parametrize("suffix", [".json", ".txt", ".mtx", ".npz"])
@pytest.mark.parametrize(
    "matrix",
    [np.zeros((0, 6)), np.zeros((2, 2)), np.eye(2, 4), sp.eye_array(2, 5000, k=1)],
    ids=["no checks", "identities", "k = 0", "idle ends"],
)
def test_odd_codes_survive(tmp_path, suffix, matrix):
    code = qe.StabilizerCode.from_symplectic(matrix)
    qe.save_code(code, path := tmp_path / f"code{suffix}")
    assert qe.load_code(path).stabilizers == code.stabilizers


def test_scipy_reads_the_exports(tmp_path):
    code = qe.StabilizerCode.from_stabilizers(["XYZI", "ZZII"])
    qe.save_code(code, tmp_path / "code.mtx")
    qe.save_code(code, tmp_path / "code.npz")
    entries = scipy.io.mmread(tmp_path / "code.mtx", spmatrix=False).toarray()
    assert entries.tolist() == [[1, 1 + 1j, 1j, 0], [1j, 1j, 0, 0]]
    assert (sp.load_npz(tmp_path / "code.npz") != code.matrix).nnz == 0


def test_losses_warn(tmp_path):
    with pytest.warns(qe.QembedWarning, match="minus signs"):
        qe.save_code(qe.StabilizerCode.from_stabilizers(["-ZZ"]), tmp_path / "code.mtx")
    custom = qe.StabilizerCode.from_stabilizers(["ZZ"], logicals=[("ZI", "XX")])
    for suffix in (".txt", ".mtx", ".npz"):
        with pytest.warns(qe.QembedWarning, match="logical basis"):
            qe.save_code(custom, tmp_path / f"code{suffix}")


def test_an_unknown_format_writes_nothing(tmp_path):
    with pytest.raises(qe.QembedError, match="end it with one of"):
        qe.save_code(qe.codes.steane(), tmp_path / "code.alist")
    with pytest.raises(qe.QembedError, match="choose from json, pauli, mtx, npz"):
        qe.save_code(qe.codes.steane(), tmp_path / "code.json", format="csv")
    assert not list(tmp_path.iterdir())
