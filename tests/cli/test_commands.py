import json
import subprocess
import sys

import pytest
import stim

import qembed_sim as qe
from qembed_sim._cli.main import COMMANDS, main


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "signed.txt").write_text("-YZZY_\n_YZZY\nY_YZZ\n-ZY_YZ\n")


@pytest.fixture
def qembed(capsys):
    def run(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_codes_lists_every_family(qembed):
    names = [line.split()[0].split(":")[0] for line in qembed("codes").splitlines()]
    assert sorted(names) == sorted(qe.codes.__all__)


def test_info(qembed):
    facts = json.loads(qembed("info toric:d=3 --json"))
    assert facts.items() >= {"n": 18, "k": 2, "max_weight": 4, "redundant_checks": 2}.items()
    assert "X0: +" in qembed("info signed.txt --logicals")


@pytest.mark.parametrize(
    "flags",
    [
        "--task memory --noise sd6 --p 0.001",
        "--task memory --method reduce_weight --noise code_capacity --p 0.01 --bias inf",
        "--task measure --logical Y0 --noise si1000 --p 0.001",
        "--task measure --operator=-XXXXX --ancilla reset --noise phenomenological --p 0.01",
    ],
)
def test_gen_writes_a_circuit_with_a_deterministic_model(qembed, flags):
    assert qembed(f"gen signed.txt --rounds 2 {flags} --out deep/c.stim") == ""
    model = stim.Circuit.from_file("deep/c.stim").detector_error_model()
    assert (model.num_observables, model.num_errors > 0) == (2, True)


def test_gen_prints_what_the_api_gives(qembed):
    gadget = qe.fast_surgery(qe.codes.five_qubit(), method="bell")
    expected = qe.logical_measurement(gadget, rounds=1).to_circuit()
    assert (
        stim.Circuit(qembed("gen five_qubit --task measure --method bell --rounds 1")) == expected
    )


def test_embed_writes_the_merged_code_and_its_figures(qembed):
    line = "embed unrotated_surface:d=3 --method surgery --logical Y0 --out merged.json --json"
    facts = json.loads(qembed(line))
    assert (facts["added_qubits"], facts["distance_lower"], facts["distance_upper"]) == (6, 3, 3)
    code = qe.codes.unrotated_surface(3)
    assert qe.load_code("merged.json") == qe.surgery(code, code.logical("Y0")).code


def test_embed_a_layer_code(qembed):
    assert "k: 1\n" in qembed("embed signed.txt --method layer --skip-distance --out layer.json")
    assert qe.load_code("layer.json") == qe.layer_code(qe.load_code("signed.txt")).code


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("info missing.txt", "missing.txt"),
        ("gen steane --task memory", "--rounds"),
        ("gen steane --task memory --rounds 2 --noise sd6", "--noise and --p go together"),
        (
            "gen steane --task memory --rounds 2 --noise sd6 --p 0.1 --bias 3",
            "--bias applies only to",
        ),
        ("gen steane --task memory --rounds 2 --logical Y0", "--task measure"),
        ("gen steane --task measure --rounds 2", "needs either --logical"),
        ("gen steane --task measure --rounds 2 --operator XIIIIII", "anticommutes with check 5"),
        ("gen signed.txt --task memory --rounds 2 --out signed.txt", "overwrite the input"),
        ("gen steane --task memory --rounds 2 --out signed.txt/c.stim", "signed.txt"),
        ("embed steane --method layer --split", "--split applies only to --method surgery"),
        ("embed steane --method layer --logical Y0", "not to layer"),
        ("embed steane --method surgery", "something to measure"),
        ("embed steane --method surgery --logical Y0 --edges 1,2", "like 0-3,1-4"),
    ],
)
def test_a_mistake_gives_one_plain_message(qembed, line, message):
    said = qembed(line, status=2)
    assert message in said
    assert said.count("\n") == 1


def test_help_loads_nothing_heavy():
    script = (
        "import sys, contextlib\nfrom qembed_sim._cli.main import main\n"
        f"for words in [[], *([name] for name in {list(COMMANDS)})]:\n"
        "    with contextlib.suppress(SystemExit): main([*words, '--help'])\n"
        "heavy = {'numba', 'matplotlib', 'sinter', 'ldpc', 'scipy'} & set(sys.modules)\n"
        "sys.exit(str(heavy) if heavy else 0)"
    )
    shown = subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.PIPE)
    assert shown.stdout.count(b"usage: qembed") == len(COMMANDS) + 1
