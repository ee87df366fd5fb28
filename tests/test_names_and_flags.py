"""Every name, argument, flag and key that the manual of release 1.1 shows is still there.

Add to these lists what later manuals show. To take something out of them breaks users' programs.
"""

import inspect
import operator
import re
import shlex
import shutil
from pathlib import Path

import pytest
import sinter
import stim
import tomli_w
from support import STORED_1_0, STORED_1_1

import qembed_sim as qe
from qembed_sim._cli.main import main

SCHEDULING = "extraction schedule_effort schedule_seed"
FITTING = "per size_key p_key rounds_key observables one_family where"
# The arguments that may be given by position, in order; then, after a star, the options.
ARGUMENTS = {
    "load_code": "source hz * format",
    "save_code": "code path * format",
    "StabilizerCode.from_stabilizers": "paulis * logicals coordinates",
    "StabilizerCode.from_css": "hx hz * logicals coordinates",
    "StabilizerCode.from_symplectic": "matrix * logicals coordinates",
    "StabilizerCode.from_majoranas": "checks * modes signs logicals coordinates",
    "StabilizerCode.logical": "self product",
    "codes.repetition": "d",
    "codes.unrotated_surface": "d",
    "codes.rotated_surface": "d",
    "codes.xzzx": "d",
    "codes.toric": "d",
    "codes.color": "d",
    "codes.cyclic": "d",
    "codes.bivariate_bicycle": "l m a b",
    "codes.generalized_bicycle": "l a b",
    "codes.hypergraph_product": "h1 h2",
    "surgery": "code operator * split keep_representative edges graph modular prove faces "
    "distance max_weight effort seed",
    "fast_surgery": "code * method involution meta_checks",
    "layer_code": "code * form spacing max_qubits",
    "reduce_weight": "code * form height max_qubits",
    "symplectic_cone": "code ancilla * gluing deformation defect meta_gluing measured logicals "
    "coordinates assume_exact",
    "AncillaComplex": "x_checks z_checks meta_checks",
    "Embedding.lift": "self pauli",
    "save_embedding": "embedding path",
    "load_embedding": "path * max_qubits",
    "memory": f"code * rounds basis {SCHEDULING}",
    "logical_measurement": f"embedding * rounds ancilla {SCHEDULING}",
    "logical_program": "code program * rounds boundaries modular share_merges idle_rounds "
    f"surgery_options {SCHEDULING}",
    "NoiseModel.code_capacity": "p * channel bias",
    "NoiseModel.phenomenological": "p * channel bias",
    "NoiseModel.sd6": "p",
    "NoiseModel.si1000": "p",
    "NoiseModel.circuit": "p * two_qubit one_qubit idle reset measure after_measure waiting bias "
    "erasure",
    "NoiseModel.apply": "self circuit",
    "Schedule": "code layers",
    "find_schedule": "code * effort seed",
    "Experiment.to_circuit": "self noise * gates schedule overlap labels",
    "Experiment.schedules": "self * effort seed",
    "Experiment.logical_results": "self measurements * circuit",
    "Experiment.correction": "self measurements * circuit",
    "Experiment.fault_complex": "self * sector",
    "FaultComplex.from_maps": "boundary_2 boundary_1",
    "FaultComplex.homology": "self",
    "FaultComplex.describe": "self fault",
    "FaultComplex.to_dem": "self p",
    "FaultComplex.to_circuit": "self p",
    "distance": "x * trials budget seed code_distance",
    "surgery_report": "gadget * noise",
    "two_stage_recovery": "experiment measurements",
    "estimate_rate": "circuit * decoder observables effort seed workers",
    "RateEstimate.at": "self scale",
    "sinter_decoders": "",
    "RelayDecoder": "* solutions chains legs iterations memory seed recombine heralds window "
    "min_confidence",
    "RelayDecoder.compile_decoder_for_dem": "self * dem",
    "run_sweep": "spec out_dir * processes client decoders progress",
    "fit_threshold": f"stats * {FITTING}",
    "plot_threshold": f"stats * {FITTING} x panels",
    "draw": "x path",
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments(name):
    signature = inspect.signature(operator.attrgetter(name)(qe))
    before, _, after = ARGUMENTS[name].partition("*")
    positional, options = before.split(), after.split()
    assert list(signature.parameters)[: len(positional)] == positional
    assert set(options) <= set(signature.parameters)
    # Both ways of calling fit, so no further argument is required.
    signature.bind(*positional, **dict.fromkeys(options))
    signature.bind(**dict.fromkeys(positional + options))


def test_public_names():
    results = "Distance Gadget Recovery SurgeryReport ThresholdFit"
    names = {name.partition(".")[0] for name in ARGUMENTS} | set(results.split())
    assert names | {"QembedError", "QembedWarning"} <= set(qe.__all__)
    assert issubclass(qe.QembedError, ValueError) and issubclass(qe.QembedWarning, UserWarning)
    assert issubclass(qe.Gadget, qe.Embedding)


FAMILIES = {  # with their numbers of qubits
    "repetition:d=3": 3,
    "unrotated_surface:d=3": 13,
    "rotated_surface:d=3": 9,
    "xzzx:d=3": 9,
    "toric:d=3": 18,
    "color:d=3": 7,
    "cyclic:d=5": 13,
    "five_qubit": 5,
    "steane": 7,
    "shor": 9,
    "bb72": 72,
    "bb90": 90,
    "bb108": 108,
    "gross": 144,
    "bb288": 288,
    "bivariate_bicycle:l=6,m=6,a=x^3+y+y^2,b=y^3+x+x^2": 72,
    "generalized_bicycle:l=5,a=1+x^4,b=1+x+x^2+x^4": 10,
    "hypergraph_product:h1=110/011,h2=110/011": 13,
}


@pytest.mark.parametrize("name", FAMILIES)
def test_families(name):
    assert qe.load_code(name).n == FAMILIES[name]
    assert name.partition(":")[0] in qe.codes.__all__


def assert_has(value, names):
    assert [name for name in names.split() if not hasattr(value, name)] == []


def test_attributes_of_codes_and_embeddings():
    code = qe.codes.five_qubit()
    assert_has(code + code, "n k max_weight max_degree is_css stabilizers matrix logicals")
    assert_has(code, "coordinates check_coordinates")
    gadget, bell = qe.surgery(code, "YYYYY"), qe.fast_surgery(code, method="bell")
    layered = qe.layer_code(qe.load_code(STORED_1_0 / "four.txt"))
    assert isinstance(gadget, qe.Gadget) and isinstance(layered, qe.Embedding)
    for embedding in (gadget, bell, layered):
        assert_has(embedding, "source code is_measurement operators added_qubits added_checks")
    assert_has(gadget, "edges edge_kinds vertex_qubits crossing_qubits crossing_checks")
    assert_has(gadget, "target_distance proved_up_to expansion")
    assert_has(qe.AncillaComplex([[1], [1]]), "x_checks z_checks meta_checks")
    assert_has(qe.surgery_report(bell), "meta_distance ancilla_distance expansion fault_distance")
    once = qe.logical_measurement(bell, rounds=1)
    shots = once.to_circuit(gates="mpp").compile_sampler(seed=0).sample(2)
    assert_has(qe.two_stage_recovery(once, shots), "outcomes corrections syndromes")


def test_attributes_of_experiments():
    code = qe.codes.rotated_surface(3)
    experiment = qe.memory(code, rounds=2)
    assert_has(experiment, "code embedding rounds extraction outcome_records frame timeline")
    assert_has(experiment, "num_measurements num_observables num_outcomes")
    assert_has(experiment, "num_qubits num_rounds num_merges")
    assert_has(experiment, "observable_kinds observable_results failure_kinds")
    assert_has(experiment.timeline[0], "kind start rounds operators")
    spacetime = experiment.fault_complex()
    assert_has(spacetime, "boundary_1 boundary_2 observables rounds homology_dimension")
    assert_has(qe.find_schedule(code), "code depth layers")
    assert_has(qe.NoiseModel.sd6(0.01), "name p channel bias rates")
    found = qe.distance(code)
    assert_has(found, "lower upper exact witness faults assumed_distance lower_reason upper_reason")


def test_attributes_of_estimates_and_fits():
    model = stim.DetectorErrorModel("error(0.2) D0 L0\nerror(0.1) D0")
    estimate = qe.estimate_rate(model, decoder="matching", workers=1)
    assert_has(estimate, "rate low high reliable reason method decodes discarded spectrum")
    assert_has(qe.RelayDecoder().compile_decoder_for_dem(dem=model), "decode_with_confidence")
    [fit] = qe.fit_threshold(
        [
            sinter.TaskStats(f"{d},{p}", "m", {"d": d, "p": p}, 10**6, int(1e5 * (100 * p) ** d))
            for d in (3, 5, 7)
            for p in (0.008, 0.009, 0.010, 0.011, 0.012)
        ]
    )
    assert_has(fit, "decoder metric per threshold low high reason warning crossings")
    assert_has(fit, "suppression pseudo_threshold upper_bounds discarded nu misfit")
    assert_has(fit, "sizes fitted_sizes settings")
    assert_has(fit.crossings[0], "sizes p low high")


CODE_FILE = "hz format"
CONSTRUCTION = (
    "form spacing height max_qubits method logical operator edges graph split keep_representative "
    "prove faces distance max_weight effort seed modular involution no_meta_checks"
)
EXPERIMENT = (
    "task rounds size basis ancilla program boundaries no_share_merges idle_rounds extraction"
)
CIRCUIT = (
    "noise p channel bias rates erasure sector gates overlap labels schedule_effort schedule_seed"
)
FLAGS = {
    "codes": "",
    "info": f"{CODE_FILE} logicals json",
    "embed": f"{CODE_FILE} {CONSTRUCTION} out save_embedding skip_distance json",
    "gen": f"{CODE_FILE} embed {CONSTRUCTION} {EXPERIMENT} {CIRCUIT} out skip_distance",
    "noise": "noise p rates bias erasure out",
    "rate": "format decoder decoder_settings observables effort seed workers at json",
    "distance": f"{CODE_FILE} embed {CONSTRUCTION} {EXPERIMENT} {CIRCUIT} trials budget json",
    "draw": f"{CODE_FILE} {CONSTRUCTION} {EXPERIMENT} out",
    "sweep": "out_dir processes scheduler dry_run quiet",
    "threshold": f"{FITTING} json",
    "plot": f"{FITTING} x panels out",
}


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    listed = re.findall(r"^  --(\w+)", capsys.readouterr().out, re.M)
    assert [flag for flag in FLAGS[command].split() if flag not in listed] == []


@pytest.fixture
def among_stored_files(tmp_path, monkeypatch):
    shutil.copytree(STORED_1_0, tmp_path, dirs_exist_ok=True)
    shutil.copy(STORED_1_1 / "d=3.stim", tmp_path / "noiseless.stim")
    (tmp_path / "logical.stim").write_text("MPP X0\nTICK\nMPP X0")
    monkeypatch.chdir(tmp_path)


FIT = "--per round --size_key d --p_key p --rounds_key rounds --observables 2 --one_family"
SURGERY = "--split --keep_representative --prove --faces cycles --distance 3 --seed 1"
# Each command, and each way of writing a flag's value.
COMMANDS = [
    "codes",
    "info steane.csv --hz steane.csv --json --logicals",
    "info rotated.json --format json",
    f"embed five_qubit --method surgery --logical Y0 {SURGERY} --out out.json --json",
    "embed five_qubit --operator=-YYYYY --edges 0-2,1-3 --skip_distance",
    "embed four.txt --logical X0 --logical Z1 --edges none --save_embedding a.json --skip_distance",
    "embed four.txt --method layer --form css --spacing 2 --max_qubits 9999",
    "embed four.txt --method reduce_weight --form literal --max-qubits 9999 --skip_distance",
    "embed five_qubit --method bell --no_meta_checks",
    "gen shor --task memory --rounds 2d --basis X --noise sd6 --p 0.01 --gates cz --out a.stim "
    "--schedule_effort 0 --skip_distance",
    "gen toric:d=2 --task memory --rounds 1 --noise circuit --p 0.01 --rates idle=0.1,measure=5",
    "gen four.txt --task memory --rounds 1 --embed layer --noise code_capacity --p 0.1 --bias inf",
    "gen four.txt --task memory --rounds 1 --method layer --gates mpp",
    "gen four.txt --task program --program logical.stim --rounds d --no_share_merges --gates mpp",
    "noise noiseless.stim --noise si1000 --p 0.001 --out noisy.stim",
    "rate y.dem --decoder relay --decoder_settings legs=1,heralds=true --observables 0 0+1 "
    "--workers 1 --json",
    f"distance five_qubit --logical Y0 {SURGERY} --trials 5 --budget 1e6 --json",
    "distance four.txt --method layer",
    "distance five_qubit --distance 3 --seed 4",
    "distance y_reset.stim --seed 1 --budget 0",
    "distance y.dem --format dem",
    "draw four.txt --method reduce_weight --out a.svg",
    f"threshold folder/stats.csv {FIT} --where decoder=relay --json",
    f"plot folder {FIT} --where decoder=relay --where metric=any --x p --out a.svg",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command, among_stored_files):
    assert main(shlex.split(command)) == 0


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
    monkeypatch.chdir(STORED_1_0)
    assert main(shlex.split(command)) == 2


RELAY_SETTINGS = {
    "solutions": 1,
    "chains": 2,
    "legs": 2,
    "iterations": 5,
    "memory": [0, 0.5],
    "seed": 1,
    "recombine": False,
    "heralds": True,
}
DECODER_SETTINGS = {
    "auto": {},
    "matching": {},
    "correlated_matching": {"single_faults": True, "heralds": True},
    "relay": RELAY_SETTINGS | {"window": 2},
    "relay_accurate": RELAY_SETTINGS | {"min_confidence": 1},
    "relay_best": RELAY_SETTINGS,
    "layers": {"solutions": 1, "chains": 2},
    "bposd": {"iterations": 10, "order": 1},
    "bplsd": {"iterations": 10},
}


def test_decoders():
    decoders = qe.sinter_decoders()
    assert all(isinstance(decoders[name], sinter.Decoder) for name in DECODER_SETTINGS)


PLAIN = {"noise": "phenomenological", "p": [0.01], "max_shots": 1, "skip_distance": True}
MEMORY = PLAIN | {"task": "memory", "codes": ["repetition:d=3"], "decoders": ["relay"]}
MEASURE = MEMORY | {"task": "measure", "codes": ["unrotated_surface:d=2"]}
# Between them they hold every key, and each value that is a word.
SWEEPS = {
    "sampling": MEMORY
    | {"version": 1, "base_dir": ".", "max_errors": 1, "sampling": ["direct", "rare"]}
    | {"rare_effort": 2, "rare_seed": 1},
    "codes": MEMORY
    | {
        "codes": [
            {"code": "rotated.json", "format": "json", "family": "mine"},
            {"hx": "steane.csv", "hz": "steane.csv"},
        ]
    },
    "decoders": MEMORY
    | {
        "decoders": [
            {"decoder": name, "name": f"my_{name}", **settings}
            for name, settings in DECODER_SETTINGS.items()
        ]
    },
    "circuits": PLAIN | {"circuits": ["noiseless.stim"], "noise": "si1000"},
    "layer": MEMORY
    | {"codes": ["four.txt"], "embed": "layer", "spacing": 1, "max_qubits": 999, "rounds": 1}
    | {"vary": {"form": ["compact", "literal", "css"]}},
    "reduce_weight": MEMORY
    | {"codes": ["four.txt"], "embed": "reduce_weight", "height": 4, "rounds": 1}
    | {"vary": {"size": ["source", "embedded"]}},
    "surgery": MEASURE
    | {"method": "surgery", "logical": "Y0", "split": True, "keep_representative": True}
    | {"prove": True, "distance": 2, "max_weight": 8, "effort": 1, "seed": 1, "modular": False}
    | {"vary": {"faces": ["cycles", "parsimonious"], "ancilla": ["hold", "reset"]}},
    "edges": MEASURE | {"codes": ["five_qubit"], "operator": "YYYYY", "edges": [[0, 2], [1, 3]]},
    "graph": MEASURE | {"codes": ["four.txt"], "operator": "XXII", "graph": [[0, 1]]},
    "fold": MEASURE | {"method": "fold", "involution": [0, 3, 2, 1, 4], "meta_checks": False},
    "bell": MEASURE | {"method": "bell"},
    "program": MEASURE
    | {"task": "program", "program": "logical.stim", "share_merges": False, "idle_rounds": 2}
    | {"vary": {"boundaries": ["noisy", "ideal"]}},
    "channels": MEMORY
    | {"noise": "code_capacity", "vary": {"channel": ["depolarizing", "bit_flip", "independent"]}},
    "gates": MEMORY
    | {"noise": "sd6", "schedule_effort": 0, "schedule_seed": 1, "labels": True, "overlap": True}
    | {"vary": {"gates": ["controlled", "cz", "cx"], "basis": ["X", "Z"]}},
    "extraction": MEMORY | {"noise": "si1000", "vary": {"extraction": ["bare", "flagged"]}},
    "rates": MEMORY
    | {"noise": "circuit", "erasure": 1, "rates": {"two_qubit": 2, "one_qubit": 2, "reset": 2}}
    | {"vary": {"bias": ["default", 10], "rates": {"idle": [0.1], "waiting": [1]}}},
    "readout": MEMORY | {"noise": "circuit", "rates": {"measure": 2, "after_measure": 1}},
    "fault_complex": MEMORY | {"noise": "fault_complex", "sector": "X"},
}


@pytest.mark.parametrize("name", SWEEPS)
def test_sweep_keys(name, among_stored_files):
    Path("a.toml").write_text(tomli_w.dumps(SWEEPS[name]))
    assert main(["sweep", "a.toml", "--dry_run"]) == 0
