"""A user's script, written against release 1, with every public name, argument and flag."""

import shlex
import shutil

import numpy as np
import pytest
import sinter
import stim
from support import STORED_1_0 as STORED

import qembed_sim as qe
from qembed_sim._cli.main import main


def having(value, names):
    """Every documented attribute can be read."""
    return [getattr(value, name) for name in names.split()]


def test_codes(tmp_path):
    c = qe.codes
    built = [f(d=3) for f in (c.repetition, c.unrotated_surface, c.rotated_surface, c.xzzx)]
    built += [c.toric(d=3), c.color(d=3), c.cyclic(d=5), c.five_qubit(), c.steane(), c.shor()]
    built += [c.bb72(), c.bb90(), c.bb108(), c.gross(), c.bb288()]
    built += [c.bivariate_bicycle(l=6, m=6, a="x^3+y+y^2", b="y^3+x+x^2")]
    built += [c.hypergraph_product(h1=[[1, 1]], h2=[[1, 1]])]
    assert [code.n for code in built] == [
        *(3, 13, 9, 9, 18, 7, 13, 5, 7, 9, 72, 90, 108, 144, 288, 72, 5)
    ]
    extras = {"logicals": [("XX", "ZI")], "coordinates": [[0], [1]]}
    code = qe.StabilizerCode.from_stabilizers(paulis=["ZZ"], **extras)
    assert code == qe.StabilizerCode.from_symplectic(matrix=[[0, 0, 1, 1]], **extras)
    assert code == qe.StabilizerCode.from_css(hx=np.zeros((0, 2)), hz=[[1, 1]], **extras)
    majorana = qe.StabilizerCode.from_majoranas(
        checks=[[0, 1, 2, 3]], modes=4, signs=[1], logicals=None, coordinates=None
    )
    assert having(majorana, "n k max_weight max_degree is_css") == [2, 1, 2, 1, True]
    having(code, "stabilizers matrix logicals coordinates check_coordinates")
    assert (code + code).logical(product="X0*Z1") == stim.PauliString("XXZI")
    qe.save_code(code=code, path=tmp_path / "code", format="json")
    assert qe.load_code(source=tmp_path / "code", hz=None, format="json") == code
    assert issubclass(qe.QembedError, ValueError) and issubclass(qe.QembedWarning, UserWarning)


def test_constructions(tmp_path):
    code, four = qe.codes.five_qubit(), qe.load_code(STORED / "four.txt")
    gadget = qe.surgery(
        code=code,
        operator="YYYYY",
        split=False,
        keep_representative=True,
        edges=None,
        prove=True,
        faces="cycles",
        distance=3,
        max_weight=8,
        effort=1,
        seed=1,
    )
    having(gadget, "vertex_qubits edges edge_kinds added_qubits added_checks source code")
    assert having(gadget, "target_distance proved_up_to expansion") == [3, 3, 3]
    assert gadget.lift(pauli="YYYYY").weight >= 5
    cone = qe.symplectic_cone(
        code=qe.StabilizerCode.from_stabilizers(["ZZ"]),
        ancilla=qe.AncillaComplex(x_checks=[[1], [1]], z_checks=None, meta_checks=None),
        gluing=[[1, 0, 0, 0], [0, 1, 0, 0]],
        deformation=[[1]],
        defect=None,
        meta_gluing=None,
        measured=["XX"],
        logicals=None,
        coordinates=None,
        assume_exact=False,
    )
    bell = qe.fast_surgery(code=code, method="bell", involution=None, meta_checks=True)
    layer = qe.layer_code(code=four, form="css", spacing=1, max_qubits=10**4)
    light = qe.reduce_weight(code=four, form="compact", max_qubits=10**4)
    made = [gadget, cone, bell, layer, light]
    assert all(isinstance(each, qe.Embedding) for each in made)
    assert [each.is_measurement for each in made] == [True, True, True, False, False]
    assert [len(each.operators) for each in made] == [1, 1, 2, 0, 0]
    qe.draw(x=gadget, path=tmp_path / "gadget.svg")

    report = qe.surgery_report(gadget=bell, noise=qe.NoiseModel.phenomenological(p=0.01))
    assert isinstance(report, qe.SurgeryReport) and report.fault_distance.lower == 3
    having(report, "meta_distance ancilla_distance expansion")
    once = qe.logical_measurement(embedding=bell, rounds=1, ancilla="hold")
    shots = once.to_circuit().compile_sampler().sample(2)
    recovery = qe.two_stage_recovery(experiment=once, measurements=shots)
    assert isinstance(recovery, qe.Recovery) and not recovery.syndromes.any()
    having(recovery, "outcomes corrections")
    assert len(once.correction(measurements=shots[0])) == 10
    assert once.embedding is bell and once.num_outcomes == 2


def test_circuits_and_decoders():
    code = qe.codes.steane()
    experiment = qe.memory(code=code, rounds=2, basis="Z")
    assert isinstance(experiment, qe.Experiment)
    assert having(experiment, "code embedding rounds outcome_records frame") == [
        *(code, None, 2, (), {})
    ]
    assert having(experiment, "num_measurements num_observables num_outcomes") == [19, 1, 0]
    found = qe.find_schedule(code=code, effort=1, seed=0)
    schedule = qe.Schedule(code=found.code, layers=found.layers)
    assert experiment.schedules(effort=1, seed=0) == [schedule] and schedule.depth == 6
    noise = qe.NoiseModel.code_capacity(p=0.1, channel=None, bias=2)
    assert having(noise, "name p channel bias") == ["code_capacity", 0.1, None, 2]
    assert qe.NoiseModel.si1000(p=0.01).name == "si1000"
    circuit = experiment.to_circuit(noise=qe.NoiseModel.sd6(p=0.01), gates="cz", schedule=schedule)
    result = qe.distance(x=code, trials=10, budget=10**6, seed=1, code_distance=3)
    assert isinstance(result, qe.Distance) and having(result, "lower upper exact") == [3, 3, True]
    having(result, "witness faults lower_reason upper_reason assumed_distance")

    spacetime = experiment.fault_complex(sector="X")
    assert isinstance(spacetime, qe.FaultComplex)
    having(spacetime, "boundary_1 boundary_2 observables rounds")
    assert spacetime.homology().shape[0] == spacetime.homology_dimension == 1
    assert spacetime.describe(fault=0) == "X on qubit 0 before round 0"
    assert spacetime.to_dem(p=0.1).num_detectors == spacetime.to_circuit(p=0.1).num_detectors == 6

    relay = qe.RelayDecoder(solutions=1, chains=2, legs=2, iterations=5, memory=(0, 0.5), seed=1)
    for decoder in (relay, qe.sinter_decoders()["auto"]):
        compiled = decoder.compile_decoder_for_dem(dem=circuit.detector_error_model())
        quiet = np.zeros((1, (circuit.num_detectors + 7) // 8), np.uint8)
        assert not compiled.decode_shots_bit_packed(bit_packed_detection_event_data=quiet).any()


def test_sweeps_and_fits(tmp_path):
    spec = {"task": "memory", "codes": ["steane"], "noise": "code_capacity", "p": [0.1]}
    [stats] = qe.run_sweep(
        spec=spec | {"max_shots": 10, "max_errors": 10, "version": 1},
        out_dir=tmp_path,
        processes=1,
        client=None,
        decoders={"mine": qe.RelayDecoder()},
        progress=False,
    )
    assert isinstance(stats, sinter.TaskStats) and stats.shots == 10
    rows = [
        sinter.TaskStats(f"{d},{p}", "m", {"L": d, "q": p, "r": 1}, 10**6, int(1e5 * p ** (d / 2)))
        for d in (3, 5, 7)
        for p in (0.8, 0.9, 1.0, 1.1, 1.2)
    ]
    for row in rows:
        row.json_metadata["q"] /= 100
    options = {"per": "shot", "size_key": "L", "p_key": "q", "rounds_key": "r"}
    [fit] = qe.fit_threshold(stats=rows, observables=1, one_family=True, **options)
    assert isinstance(fit, qe.ThresholdFit) and fit.low < 0.01 < fit.high
    having(fit, "decoder metric per threshold reason settings sizes nu misfit suppression")
    having(fit, "pseudo_threshold upper_bounds")
    assert qe.plot_threshold(stats=rows, observables=1, one_family=True, **options).axes


FIT = "--per round --size_key d --p_key p --rounds_key rounds --observables 2 --one_family"
SURGERY = "--split --keep_representative --prove --faces cycles --distance 3 --seed 1"
COMMANDS = [
    "codes",
    "info steane.csv --hz steane.csv --json --logicals",
    "info rotated.json --format json",
    f"embed five_qubit --method surgery --logical Y0 {SURGERY} --out out.json --json",
    "embed five_qubit --method surgery --operator=-YYYYY --edges 0-2,1-3 --skip_distance",
    "embed four.txt --method layer --form css --spacing 2 --max_qubits 9999 --seed 2",
    "embed four.txt --method reduce_weight --form literal --max-qubits 9999 --skip_distance",
    "embed five_qubit --method bell --seed 2 --distance 3",
    "gen steane --task memory --rounds 2 --basis X --noise sd6 --p 0.01 --gates cz --out a.stim",
    "gen steane --task memory --rounds 1 --distance 3 --seed 2",
    "gen four.txt --task memory --rounds 1 --method layer --noise code_capacity --p 0.1 --bias 3",
    f"gen five_qubit --task measure --rounds 1 --logical Y0 --ancilla reset {SURGERY}",
    "gen unrotated_surface:d=3 --task measure --rounds 1 --method fold --distance 3 --seed 1 "
    "--noise phenomenological --p 0.1 --channel bit_flip",
    f"distance five_qubit --logical Y0 {SURGERY} --trials 5 --budget 1e6 --json",
    "distance five_qubit --distance 3 --seed 4",
    "distance y_reset.stim --seed 1 --budget 0",
    "distance y.dem --format dem",
    "draw five_qubit --logical Y0 --seed 1 --out a.svg",
    "sweep sweep.toml --dry_run",
    "sweep sweep.toml --out_dir folder --processes 1 --quiet",
    f"threshold folder/stats.csv {FIT} --json",
    f"plot folder/stats.csv {FIT} --out a.svg",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    assert main(shlex.split(command)) == 0


def test_the_scheduler_flag_reaches_the_sweep(capsys):
    command = ["sweep", str(STORED / "sweep.toml"), "--out_dir", "unused", "--processes", "1"]
    assert main([*command, "--scheduler", "tcp://127.0.0.1:1"]) == 2
    assert "not both" in capsys.readouterr().err


REFUSED = [
    "gen steane --task memory --rounds 1 --logical X0",
    "gen steane --task memory --rounds 1 --ancilla reset",
    "gen steane --task memory --rounds 1 --split",
    "gen steane --task memory --rounds 1 --spacing 2",
    "gen steane --task memory --rounds 1 --noise sd6",
    "gen steane --task memory --rounds 1 --noise sd6 --p 0.1 --bias 2",
    "gen steane --task memory --rounds 1 --noise sd6 --p 0.1 --gates mpp",
    "gen steane --task measure --rounds 1",
    "gen steane --task measure --rounds 1 --logical X0 --basis X",
    "gen steane --task measure --rounds 1 --logical X0 --operator XXXXXXX",
    "gen steane --task measure --rounds 1 --method fold --logical X0",
    "embed four.txt --method reduce_weight --spacing 2",
    "embed four.txt --method layer --distance 2",
    "embed five_qubit --method bell --prove",
    "distance y.dem --logical Y0",
]


@pytest.mark.parametrize("command", REFUSED)
def test_flags_out_of_place_stay_refused(command, monkeypatch):
    monkeypatch.chdir(STORED)
    assert main(shlex.split(command)) == 2
