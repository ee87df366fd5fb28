"""Saved embeddings: they come back whole, and no edit makes a false claim or a crash."""

import copy
import functools
import json
import random
import warnings
from pathlib import Path

import pytest
from gadget_checks import commuting_logicals, keeps
from support import assert_valid_code, random_code

import qembed_sim as qe
from qembed_sim._formats.native.embeddings import is_embedding_file

pytestmark = pytest.mark.filterwarnings("error")

VERSION_1 = Path(__file__).with_name("embedding_version_1.json")  # never to be written again
SIGNED = random_code(1, n=5, k=2)
FOUR = qe.StabilizerCode.from_stabilizers(["XXXX", "-ZZZZ"])


def measuring(name, *words, **options):
    code = qe.load_code(name)
    with warnings.catch_warnings(action="ignore"):  # of heavy checks and lost distance
        return qe.surgery(code, [code.logical(word) for word in words], **options)


def own_cone():
    """Two edges, of which one measures a stabilizer and the other a logical that is not named."""
    code = qe.StabilizerCode.from_stabilizers(["-ZZII", "IIZZ"])
    gluing = [[1, 0, 0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0, 0, 0]]
    gluing += [[0, 0, 0, 0, 1, 0, 0, 0], [0, 0, 0, 0, 0, 1, 0, 0]]
    ancilla = qe.AncillaComplex([[1, 0], [1, 0], [0, 1], [0, 1]])
    defect = [[0, 1], [0, 0], [0, 0], [1, 0]]
    return qe.symplectic_cone(
        code, ancilla, gluing=gluing, deformation=[[1, 0], [0, 0]], defect=defect
    )


EMBEDDINGS = {
    "surface": lambda: measuring("rotated_surface:d=3", "-Y0"),
    "split": lambda: measuring("toric:d=3", "Y0*X1", "X0*Y1", split=True),
    "expander": lambda: measuring("cyclic:d=5", "Y0", prove=True),
    "parsimonious": lambda: measuring("bb72", "Y0", faces="parsimonious"),
    "modular": lambda: measuring("xzzx:d=3+steane", "X0*X1", "Z0*Z1", modular=True),
    "weak": lambda: measuring("unrotated_surface:d=3", "Y0", edges=[], split=True),
    "no ancilla": lambda: measuring("repetition:d=3", "Z0"),
    "signed": lambda: qe.surgery(SIGNED, commuting_logicals(SIGNED, 0, 2), max_weight=20),
    "fold": lambda: qe.fast_surgery(qe.codes.unrotated_surface(3), method="fold"),
    "bell": lambda: qe.fast_surgery(SIGNED, method="bell"),
    "cone": own_cone,
    "layers": lambda: qe.layer_code(random_code(0, n=3, k=1)),
    "literal": lambda: qe.layer_code(FOUR, form="literal"),
    "css": lambda: qe.layer_code(FOUR, form="css", spacing=2),
    "reduced": lambda: qe.reduce_weight(qe.codes.five_qubit(), height=11),
}


@functools.cache
def built(kind):
    return EMBEDDINGS[kind]()


def saved(embedding, path):
    qe.save_embedding(embedding, path)
    return json.loads(path.read_text())


@pytest.mark.parametrize("kind", EMBEDDINGS)
def test_an_embedding_comes_back_whole(tmp_path, kind):
    made = built(kind)
    record = saved(made, path := tmp_path / "saved.json")
    loaded = qe.load_embedding(path)
    assert (type(loaded), loaded.source, loaded.code) == (type(made), made.source, made.code)
    assert saved(loaded, tmp_path / "again.json") == record

    def circuit(embedding):
        if embedding.is_measurement:
            return qe.logical_measurement(embedding, rounds=1).to_circuit(gates="mpp")
        return qe.memory(embedding.code, rounds=1).to_circuit(gates="mpp")

    assert circuit(loaded) == circuit(made)
    logical = made.operators[0] if made.is_measurement else made.source.logical("-Y0")
    assert loaded.lift(logical) == made.lift(logical)


def test_a_loaded_gadget_gets_the_same_schedule():
    noise = qe.NoiseModel.circuit(0.001)
    gadgets = qe.load_embedding(VERSION_1), built("surface")
    loaded, made = (qe.logical_measurement(each, rounds=3).to_circuit(noise) for each in gadgets)
    assert loaded == made
    assert (gadgets[0].target_distance, gadgets[0].proved_up_to) == (3, 3)


def test_a_loaded_layer_code_is_drawn_as_layers(tmp_path):
    qe.save_embedding(built("css"), path := tmp_path / "saved.json")
    assert qe.draw(qe.load_embedding(path)).get_suptitle().startswith("Layer code")


@pytest.mark.parametrize(
    ("kind", "part", "key", "value", "message"),
    [
        ("surface", None, "version", 3, "version 3 embedding file.*upgrade"),
        ("surface", None, "source", None, "source is None: expected a JSON object"),
        ("surface", "cone", "x_checks", [[True]], r"cone, x_checks\[0\]\[0\] is True"),
        ("surface", None, "cone", None, 'either "cone" or "grid"'),
        ("surface", None, "target_distance", 4, "fault of weight 3"),
        ("surface", None, "proved_up_to", 10**9, "from 0 to 15"),
        ("surface", "cone", "z_checks", [], r"H1\(A\) = 0 fails"),
        ("surface", "cone", "z_checks", [[0]], "no chain complex"),
        ("surface", "cone", "deformation", [[]] * 8, "no chain map"),
        ("surface", "cone", "x_checks", [[6]], "ancilla qubits must be .* from 0 to 5"),
        ("surface", "cone", "measured", ["X0*X3*X6"], "does not measure"),
        ("surface", "cone", "measured", [], 'not what "measured" lists'),
        ("surface", "cone", "ancilla_qubits", 10**12, "past the limit of 2,000,000"),
        ("surface", "cone", "coordinates", [[0, 0]], "15 in all"),
        ("cone", "cone", "defect", [[]] * 4, "defect compatibility"),
        ("weak", None, "target_distance", 3, "fault of weight 1"),
        ("layers", "grid", "slots", [1, 1, 1], "outside the slots"),
        ("layers", "grid", "spacing", 10**6, "past the limit"),
        ("reduced", "grid", "pivots", [], "have no pivot"),
        ("css", "grid", "planes", [[None, 0], [0, None]], "the one of its type"),
    ],
)
def test_an_edit_is_refused_by_cause(tmp_path, kind, part, key, value, message):
    record = saved(built(kind), path := tmp_path / "saved.json")
    (record[part] if part else record)[key] = value
    path.write_text(json.dumps(record))
    with pytest.raises(qe.QembedError, match=message):
        qe.load_embedding(path)


def test_a_false_proof_is_dropped_whatever_the_checksum_says(tmp_path):
    weak = built("weak")
    forged = qe.Gadget(weak.source, weak.code, weak.cone, None, 3, 3)
    qe.save_embedding(forged, path := tmp_path / "saved.json")
    with pytest.warns(qe.QembedWarning, match='"proved_up_to" is 3, but that could not be proved'):
        loaded = qe.load_embedding(path)
    assert (loaded.proved_up_to, loaded.expansion) == (None, None)
    assert qe.distance(loaded).lower == 1


def test_a_valid_edit_is_reported(write):
    text = VERSION_1.read_text()
    sign, flipped = ("-", "+") if '"measured": [\n   "-' in text else ("+", "-")
    path = write(text.replace(f'"measured": [\n   "{sign}', f'"measured": [\n   "{flipped}'))
    with pytest.warns(qe.QembedWarning, match="changed after it was saved"):
        assert qe.load_embedding(path).operators[0] == -qe.load_embedding(VERSION_1).operators[0]


def test_codes_and_embeddings_are_told_apart(tmp_path, write):
    text = VERSION_1.read_text()
    qe.save_code(FOUR, code := tmp_path / "code.json")
    assert not is_embedding_file(code) and not is_embedding_file(tmp_path)
    assert is_embedding_file(write(text[:200]))
    for spelling in (
        text.replace("\n", "\r\n").encode("utf-16"),
        json.dumps(json.loads(text), sort_keys=True, indent=40),
    ):
        assert is_embedding_file(path := write(spelling))
        assert qe.load_embedding(path).code == qe.load_embedding(VERSION_1).code
    with pytest.raises(qe.QembedError, match="use load_code"):
        qe.load_embedding(code)
    with pytest.raises(qe.QembedError, match="load_embedding gives"):
        qe.load_code(VERSION_1)
    with pytest.raises(qe.QembedError, match="use save_code"):
        qe.save_embedding(FOUR, code)
    with pytest.raises(qe.QembedError, match="cannot read"):
        qe.load_embedding(tmp_path / "absent.json")


def damaged(record, rng):
    """A copy with one value replaced, dropped or doubled, at any depth."""
    record = copy.deepcopy(record)
    parent, key = record, rng.choice([*record, "cone", "grid", "cone", "grid"])
    while isinstance(child := parent.get(key) if parent is record else parent[key], dict | list):
        if not child or rng.random() < 0.15:
            break
        parent, key = (
            child,
            rng.choice(list(child) if isinstance(child, dict) else range(len(child))),
        )
    if isinstance(parent, list) and rng.random() < 0.3:
        parent[key : key + 1] = [child] * rng.choice([0, 2])
    else:
        odd = [None, -1, 10**30, 0.5, "X0", "", [], [[]], {}, True, float("nan")]
        parent[key] = rng.choice([0, 1, 2, 3, 4] * 3 + odd)
    return record


@pytest.mark.parametrize("kind", ["surface", "fold", "layers", "css"])
def test_damage_is_refused_or_leaves_a_true_embedding(tmp_path, kind):
    record, rng = saved(built(kind), path := tmp_path / "saved.json"), random.Random(kind)
    refusals = 0
    for _ in range(20):
        path.write_text(json.dumps(damaged(record, rng)))
        try:
            with warnings.catch_warnings(action="ignore"):
                loaded = qe.load_embedding(path, max_qubits=300)
        except qe.QembedError:
            refusals += 1
            continue
        assert_valid_code(loaded.code)
        if loaded.is_measurement and loaded.proved_up_to:
            assert keeps(loaded, min(loaded.proved_up_to, qe.distance(loaded.source).lower))
    assert refusals > 5
