"""Work is sized by what is in use, and what cannot fit is refused before it begins."""

import numpy as np
import pytest
import stim

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._codes import logicals
from qembed_sim._programs import fault_complex
from qembed_sim._support import memory

pytestmark = pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")


def with_idle_qubits(count):
    checks = np.zeros((2, 2 * count), int)
    checks[0, :4] = checks[1, count : count + 4] = 1
    return qe.StabilizerCode.from_symplectic(checks)


@pytest.mark.parametrize("use", [qe.estimate_rate, qe.distance])
@pytest.mark.parametrize(
    ("subject", "message"),
    [
        (stim.Circuit("M(0.1) 12000000\nOBSERVABLE_INCLUDE(0) rec[-1]"), "qubit 12,000,000"),
        (stim.Circuit("M(0.1) 0\nOBSERVABLE_INCLUDE(8000000) rec[-1]"), "observable 8,000,000"),
        (stim.Circuit("CX sweep[9000000] 0\nM(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1]"), "sweep bit"),
        (stim.DetectorErrorModel("error(0.1) D7000000 L0"), "detector 7,000,000"),
    ],
)
def test_a_lone_high_index_is_refused(use, subject, message):
    with pytest.raises(qe.QembedError, match=message):
        use(subject)


def test_a_program_on_too_many_logical_qubits_is_refused():
    with pytest.raises(qe.QembedError, match="k = 59,998"):
        qe.logical_program(with_idle_qubits(60_000), stim.Circuit("M 0"), rounds=1)


def test_a_program_is_refused_with_its_true_count():
    with pytest.raises(qe.QembedError, match="has 2,000,002 targets"):
        qe.logical_program(qe.codes.steane(), stim.Circuit("REPEAT 2000001 {\nH 0\n}\nM 0"))


def test_idle_qubits_are_paired_one_by_one(monkeypatch):
    sizes, pairs = [], logicals._pairs
    monkeypatch.setattr(
        logicals, "_pairs", lambda own, *a: sizes.append(len(own)) or pairs(own, *a)
    )
    circuit = qe.memory(with_idle_qubits(5000), rounds=1).to_circuit(qe.NoiseModel.sd6(1e-3))
    assert circuit.num_observables == 2 * 4998 and max(sizes) <= 4


def test_what_would_not_fit_in_memory_is_refused(monkeypatch):
    assert 1e8 < memory.allowed_bytes() < np.inf
    monkeypatch.setattr(memory, "allowed_bytes", lambda: 4e9)
    long = stim.Circuit.generated(
        "repetition_code:memory", distance=9, rounds=250_000, after_clifford_depolarization=1e-4
    )
    for work in (qe.distance, qe.estimate_rate, lambda _: qe.codes.toric(900)):
        with pytest.raises(qe.QembedError, match=r"past the limit of 4\.0 GB"):
            work(long)


def test_a_fault_complex_that_cannot_be_written_is_not_built(monkeypatch, capsys):
    small = qe.memory(qe.codes.toric(3), rounds=10).fault_complex()
    size = small.boundary_1.nnz + small.observables.nnz + 6 * small.boundary_1.shape[1]
    monkeypatch.setattr(fault_complex, "MAX_WRITTEN", size - 1)
    monkeypatch.setattr(fault_complex, "kron_blocks", None)
    line = "gen toric:d=3 --task memory --rounds 10 --noise fault_complex --p 0.001"
    assert main(line.split()) == 2 and f"{size:,} entries" in capsys.readouterr().err


def nested(depth, head):
    gates = (f"gate g{at + 1}(x) a {{ g{at}(x/2) a; g{at}(x+1) a; }}" for at in range(depth))
    return f"{head} gate g0(x) a {{ rz(x) a; }} {' '.join(gates)} g{depth}(1) q[0];"


TWO, THREE = 'OPENQASM 2.0; include "qelib1.inc";', 'OPENQASM 3; include "stdgates.inc";'
LOOPS = "for int i in [0:999] { for int j in [0:999] { rz(i+j) q[0]; } }"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{THREE} qubit[20000*20000] q;", "400,000,000 qubits"),
        (f"{THREE} qubit[50_000_000] q;", "50,000,000 qubits"),
        (f"{THREE} qubit[9**9] q;", "plain number"),
        (f"{TWO} qreg q[1]; h q[{10**30}];", "index"),
        (f"{TWO} qreg q[9000];" + " h q;" * 4000, "gates or more"),
        (nested(40, f"{TWO} qreg q[1];"), "gates or more"),
        (nested(20, f"{THREE} qubit[1] q;"), "uses of its own gates"),
        (f"{THREE} qubit[1] q; {LOOPS}", "distinct gates"),
    ],
    ids=range(8),
)
def test_an_algorithm_is_sized_before_it_is_written_out(tmp_path, text, message):
    (tmp_path / "a.qasm").write_text(text)
    with pytest.raises(qe.QembedError, match=message):
        qe.load_algorithm(tmp_path / "a.qasm")


def test_gauge_generators_that_all_overlap_are_refused(tmp_path):
    star = [f"{letter}0*{letter}{qubit}" for letter in "XZ" for qubit in range(1, 3001)]
    (tmp_path / "star.txt").write_text("\n".join(star))
    with pytest.raises(qe.QembedError, match="9,003,000 overlaps"):
        qe.load_code(tmp_path / "star.txt", format="gauge")
