"""An extractor in files, pictures, commands and sweeps."""

import csv
import json

import pytest
import stim

import qembed_sim as qe
from qembed_sim._cli.main import main

CODE = qe.codes.five_qubit() + qe.codes.rotated_surface(3)


def circuit_of(gadget):
    return qe.logical_measurement(gadget, rounds=3).to_circuit(qe.NoiseModel.circuit(1e-3))


@pytest.fixture(scope="module")
def built():
    return qe.extractor(CODE)


@pytest.fixture
def saved(built, tmp_path):
    qe.save_embedding(built, path := tmp_path / "x.json")
    return path


@pytest.mark.filterwarnings("error")
def test_a_saved_extractor_and_a_saved_gadget_give_the_same_circuits(built, saved):
    loaded, wanted = qe.load_embedding(saved), CODE.logical("Y0*X1")
    assert (loaded.couplers, loaded.proved_up_to) == (built.couplers, 3)
    assert circuit_of(loaded.gadget(wanted)) == circuit_of(built.gadget(wanted))
    qe.save_embedding(built.gadget(-wanted), saved)
    assert circuit_of(qe.load_embedding(saved)) == circuit_of(built.gadget(-wanted))


def edited(path, change):
    record = json.loads(path.read_text())
    change(record["extractor"])
    path.write_text(json.dumps(record | {"checksum": None}, sort_keys=True))
    return path


def clear_routes(record):
    record["units"][0]["routes"] = [[] for _ in record["units"][0]["routes"]]


def swap_layers(record):
    layers = record["timetables"][1]["layers"]
    layers[0], layers[1] = layers[1], layers[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (clear_routes, "does not link the ports"),
        (swap_layers, "timetable"),
        (lambda record: record["timetables"][0]["layers"].pop(), "a layer for each coupler"),
        (lambda record: record["units"][0].update(edges=[]), "edges must be|pieces"),
        (lambda record: record["units"][0].update(faces=[[0]]), "no cycle"),
        (lambda record: record["units"][0].update(path=[0]), "one for each rung"),
        (lambda record: record["units"][0].update(path=[0, 0, 0]), "once a port"),
        (lambda record: record["units"][0].update(generators=["X0"]), "anticommutes"),
        (lambda record: record["units"][0]["vertices"][0].pop(), "in one vertex|needs a qubit"),
        (lambda record: record["units"][1].update(first_qubit=0), "block of its own"),
        (lambda record: record.update(units=[]), "block of its own"),
    ],
)
def test_a_damaged_file_is_refused(saved, change, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.load_embedding(edited(saved, change))


def test_a_claim_is_proved_again(tmp_path):
    path = tmp_path / "x.json"
    qe.save_embedding(qe.extractor(qe.codes.rotated_surface(7), distance=2, flags=False), path)
    claims = {"target_distance": 7, "proved_up_to": 7}
    with pytest.warns(qe.QembedWarning, match="is 7, but only"):
        loaded = qe.load_embedding(edited(path, lambda record: record["units"][0].update(claims)))
    gadget = loaded.gadget(loaded.source.logical("Y0"))
    assert 2 <= loaded.proved_up_to == gadget.target_distance <= qe.distance(gadget).upper


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        assert not main(line.split())
        return capsys.readouterr().out

    line = "embed five_qubit --method extractor --save_embedding x.json --couplers x.csv --json"
    facts, hardware = json.loads(run(line)), qe.load_embedding("x.json")
    assert facts.items() >= hardware.summary().items() and facts["distance_lower"] == 3
    rows = list(csv.DictReader((tmp_path / "x.csv").read_text().splitlines()))
    assert [(int(row["first"]), int(row["second"])) for row in rows] == list(hardware.couplers)

    expected = circuit_of(hardware.gadget(hardware.source.logical("Y0")))
    for source in ("x.json", "five_qubit --method extractor"):
        text = run(f"gen {source} --task measure --logical Y0 --rounds 3 --noise circuit --p 0.001")
        assert stim.Circuit(text) == expected
        (tmp_path / "p.stim").write_text("MY 0\nMY 0")
        for task in ("memory", "program --program p.stim"):
            circuit = stim.Circuit(run(f"gen {source} --task {task} --rounds 1"))
            assert len(circuit.get_final_qubit_coordinates()) == hardware.num_qubits
        assert "the least d(G) = 3" in run(f"distance {source}")
    run("draw x.json --out x.png")
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")
    small = json.loads(run("embed five_qubit --method extractor --group Z0 --flags no --json"))
    assert small["flag_qubits"] == 0 and small["couplers"] < facts["couplers"]
    for wrong in (
        "x.json --out c.json",
        "five_qubit --logical Y0 --couplers c.csv",
        "x.json --max_degree 9",
    ):
        assert main(f"embed {wrong}".split())


def test_a_sweep_runs_on_a_saved_extractor_and_on_a_new_one(saved, tmp_path):
    spec = {"task": "measure", "logical": "Y0", "noise": "circuit", "p": [0.003], "max_shots": 64}
    sweeps = [{"codes": [str(saved)]}, {"codes": ["five_qubit"], "method": "extractor"}]
    for index, keys in enumerate(sweeps):
        [stats] = qe.run_sweep(spec | keys, tmp_path / str(index), processes=1, progress=False)
        assert stats.errors < 32 and stats.json_metadata["extraction"] == "flagged"
    assert stats.json_metadata["method"] == "extractor"
