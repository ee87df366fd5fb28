"""From QASM and Qiskit circuits to rotations and measurements."""

import numpy as np
import pytest
from dense import distribution_of_algorithm, distribution_of_circuit, random_circuit, variation
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import PauliEvolutionGate, PermutationGate, QFTGate, RZZGate
from qiskit.quantum_info import SparsePauliOp, random_clifford, random_unitary

import qembed_sim as qe

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[3];\n'
HEAD_3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\nbit[3] c;\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **options):
        (tmp_path / "a.qasm").write_bytes(text.encode(encoding))
        return qe.load_algorithm(tmp_path / "a.qasm", **options)

    return load


def assert_same_results(circuit, algorithm):
    found = variation(distribution_of_circuit(circuit), distribution_of_algorithm(algorithm))
    assert found <= algorithm.synthesis_error + 1e-9


@pytest.mark.parametrize("seed", range(24))
def test_random_circuits_keep_their_distribution(seed):
    circuit = random_circuit(seed, 2 + seed % 3, 40, rotations=seed % 2, midway=seed % 4 > 1)
    algorithm = qe.load_algorithm(circuit, precision=1e-4)
    assert algorithm.synthesis_error <= 1e-4 * (seed % 2)
    assert_same_results(circuit, algorithm)


@pytest.mark.parametrize("write", [qasm2.dumps, qasm3.dumps])
def test_files_give_what_their_circuit_does(write, load):
    circuit = random_circuit(5, 3, 40, rotations=True, midway=True)
    circuit.append(QFTGate(3), range(3))
    circuit.measure(range(3), range(3))
    assert_same_results(circuit, load(write(circuit)))


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_other_kinds_of_gate():
    circuit = QuantumCircuit(4)
    circuit.initialize([0.6, 0.8j], 0)
    circuit.append(random_unitary(4, seed=0), [1, 3])
    circuit.append(random_clifford(2, seed=0), [2, 0])
    circuit.append(PauliEvolutionGate(SparsePauliOp(["XX", "YY"]), 0.3), [0, 1])
    circuit.append(PermutationGate([2, 0, 1]), [0, 1, 3])
    circuit.mcx([0, 1, 2], 3, ctrl_state=5)
    circuit.cx(3, 0, ctrl_state=0)
    circuit.measure_all()
    assert_same_results(circuit.decompose("initialize"), qe.load_algorithm(circuit))


def test_what_qiskit_rounds_off_a_matrix_is_charged():
    circuit = QuantumCircuit(2)
    for _ in range(100):
        circuit.unitary(RZZGate(5e-5).to_matrix(), [0, 1])
    assert qe.load_algorithm(circuit, precision=0.01).synthesis_error == pytest.approx(2.5e-3)
    with pytest.raises(qe.QembedError, match=r"`unitary`.*by 0\.0025"):
        qe.load_algorithm(circuit)


def ripple_carry_adder(bits):
    circuit = QuantumCircuit(2 * bits + 2)
    triples = [(2 * bit, 2 * bit + 1, 2 * bit + 2) for bit in range(bits)]
    for carry, b, a in triples:
        circuit.cx(a, [b, carry])
        circuit.ccx(carry, b, a)
    circuit.cx(2 * bits, 2 * bits + 1)
    for carry, b, a in reversed(triples):
        circuit.ccx(carry, b, a)
        circuit.cx([a, carry], [carry, b])
    return circuit


def test_an_adder_fuses_to_the_count_of_nwqec():
    assert qe.load_algorithm(ripple_carry_adder(4)).t_count == 32


def test_rotations_fuse_across_any_number_that_commute():
    circuit = QuantumCircuit(400)
    circuit.t(range(400))
    circuit.tdg(range(1, 400))
    assert qe.load_algorithm(circuit).t_count == 1
    blocked = QuantumCircuit(400)
    blocked.t(0), blocked.rx(np.pi / 4, 0), blocked.t(range(1, 400)), blocked.tdg(0)
    assert qe.load_algorithm(blocked).t_count == 402


def test_angles_are_added_before_they_are_synthesized(load):
    algorithm = load(HEAD + "rz(0.3) q[0]; cx q[0],q[1]; rz(pi/4-0.3) q[0];")
    assert (algorithm.t_count, algorithm.synthesis_error) == (1, 0)


def test_an_angle_with_few_digits_is_rounded_within_the_precision(load):
    algorithm = load(HEAD + "rz(0.7853982) q[0];")
    assert algorithm.t_count == 1 and 1e-8 < algorithm.synthesis_error < 3e-8
    assert load(HEAD + "rz(0.7853982) q[0];", precision=1e-9).t_count > 50


def test_synthesis_gives_the_same_sequence_each_time(load):
    first = load(HEAD + "rz(0.3) q[0];")
    load(HEAD + "rz(0.4) q[0];", precision=1e-11)
    assert load(HEAD + "rz(0.3) q[0];") == first


def test_a_gate_means_what_its_definition_says(load, tmp_path):
    assert load(HEAD + "swap q[0],q[1]; sx q[0];").t_count == 0
    assert load(HEAD + "gate swap a,b { t a; } swap q[0],q[1];").t_count == 1
    (tmp_path / "own.inc").write_text("gate sx a { t a; }")
    assert load(HEAD + 'include "own.inc"; sx q[0];').t_count == 1
    circuit = QuantumCircuit(2)
    for qubit, name in enumerate(["t", "s"]):
        inner = QuantumCircuit(1, name="h")
        getattr(inner, name)(0)
        circuit.append(inner.to_gate(), [qubit])
    assert [str(each.pauli) for each in qe.load_algorithm(circuit).instructions] == ["+Z_"]


def test_loops_and_modifiers(load):
    text = "for int i in [1:3] { rx(i*pi/4) q[0]; t q[0]; } inv @ t q[1]; ctrl @ s q[1], q[2];"
    circuit = QuantumCircuit(3)
    for i in (1, 2, 3):
        circuit.rx(i * np.pi / 4, 0), circuit.t(0)
    circuit.tdg(1), circuit.cs(1, 2)
    assert load(HEAD_3 + text) == qe.load_algorithm(circuit)


def test_resets_that_change_nothing_are_dropped(load):
    algorithm = load(HEAD + "reset q; h q[0]; reset q; reset q; measure q[0] -> c[2]; reset q;")
    assert [(each.kind, each.bit) for each in algorithm.instructions] == [
        ("reset", None),
        ("measurement", 2),
    ]


@pytest.mark.parametrize("head", [HEAD, HEAD_3])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_people_save_them(head, encoding, load):
    text = f"// Größe\n\n{head}ccx q[0],q[1],q[2]; // OPENQASM 3; qreg big[99999999];\n\n"
    assert load(text.replace("\n", "\r\n"), encoding).t_count == 7
    assert load(text.replace("OPENQASM", "//", 1), encoding).t_count == 7


DOUBLING = "gate g0 a { t a; h a; }" + "".join(
    f"gate g{level + 1} a {{ g{level} a; g{level} a; }}" for level in range(60)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "measure q[0] -> c[0]; if (c==1) x q[1];", "`if`.*measured result"),
        (HEAD_3 + "c[0] = measure q[0]; while (c[0]) { x q[1]; }", "`while_loop`"),
        (HEAD + "opaque oracle a; oracle q[0];", "`oracle`.*no definition"),
        (HEAD + "frob q[0];", "OpenQASM 2: 5,0: 'frob' is not defined"),
        (HEAD_3 + "h q[0]\nh q[1];", "OpenQASM 3: line 6"),
        (HEAD_3 + "input float a; rz(a) q[0];", "parameter a has no value"),
        (HEAD + "gate g(a) b { rz(1/a) b; } g(0) q[0];", "`g`.*no value"),
        (HEAD + "rz(1e300) q[0];", "too large"),
        (HEAD + 'include "a.qasm";', "includes itself"),
        (HEAD + "qreg wide[2000000000];", "2,000,000,003 qubits"),
        (HEAD_3 + "bit[2000000000] wide;", "2,000,000,003 bits"),
        (HEAD + DOUBLING + "g60 q[0];", "gates or more"),
        (HEAD_3 + "for int i in [0:9999999999] { t q[0]; }", "passes of a loop"),
        (HEAD_3 + "for int i in [0:1] { x q[i]; }", "no loop variable as an index"),
        ("H 0\nM 0\n", "OpenQASM 2"),
    ],
)
def test_what_cannot_be_compiled_is_named(text, message, load):
    with pytest.raises(qe.QembedError, match=message):
        load(text)


def test_bad_arguments_are_refused():
    def holding(gate):
        circuit = QuantumCircuit(1)
        circuit.append(gate, [0])
        return circuit

    free, fine = QuantumCircuit(1), QuantumCircuit(1)
    free.rz(Parameter("theta"), 0), fine.rz(0.1, 0)
    for source, options, message in [
        (free, {}, "theta"),
        (holding(Gate("black_box", 1, [])), {}, "`black_box`"),
        (holding(PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1)), {}, "do not commute"),
        (fine, {"precision": 0}, "precision must"),
        (fine, {"precision": 1e-20}, "cannot be checked"),
        (HEAD, {}, "not QASM text"),
        ("missing.qasm", {}, "cannot read the algorithm"),
        (7, {}, "not a int"),
    ]:
        with pytest.raises(qe.QembedError, match=message):
            qe.load_algorithm(source, **options)
