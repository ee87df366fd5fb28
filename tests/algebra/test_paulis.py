import math

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from support import random_code

from qembed_sim import QembedError
from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._faults.model import FaultModel

signed = st.builds(str.__add__, st.sampled_from("+-"), st.text("_XYZ", min_size=5, max_size=5))


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(signed, min_size=1, max_size=6), st.lists(st.booleans(), min_size=5, max_size=5))
def test_a_table_agrees_with_stim(texts, turned):
    table, paulis = PauliTable.parse(texts), [stim.PauliString(text) for text in texts]
    assert list(table) == paulis
    assert table.weights().tolist() == [pauli.weight for pauli in paulis]
    clashes = [[not a.commutes(b) for b in paulis] for a in paulis]
    assert table.anticommutation(table).toarray().tolist() == clashes
    hadamards = stim.CircuitInstruction("H", np.flatnonzero(turned).tolist())
    assert list(table.hadamard(np.array(turned))) == [pauli.after(hadamards) for pauli in paulis]

    product = math.prod(paulis)
    turns = int(product.sign.imag != 0)
    everything = sparse.from_supports([range(len(table))], len(table))
    assert table.products(everything, quarter_turns=turns)[0] == product * 1j**turns


def test_many_products_at_once():
    checks = random_code(0, n=8, k=1).stabilizers
    choices = np.random.default_rng(0).integers(2, size=(30, len(checks)))
    expected = [
        math.prod((checks[i] for i in np.flatnonzero(row)), start=stim.PauliString(8))
        for row in choices
    ]
    assert list(checks.products(sparse.mod2(choices))) == expected


@pytest.mark.parametrize(
    ("paulis", "message"),
    [
        (["XX", "Z"], "acts on 1 qubits, but 2"),
        (["iXZ"], "not Hermitian"),
        (["XQ"], "cannot read 'XQ'"),
        ("XZ", "a list of Pauli strings"),
        ([3], "expected a string"),
        (["X99999999999"], "beyond the limit"),
    ],
)
def test_bad_paulis_are_refused(paulis, message):
    with pytest.raises(QembedError, match=message):
        PauliTable.parse(paulis)


def test_a_leading_lower_case_i_is_the_identity():
    assert PauliTable.parse(["ixz"])[0] == stim.PauliString("_XZ")


def test_error_models_are_merged_by_their_whole_effect():
    model = FaultModel.from_dem(
        stim.DetectorErrorModel("""
            error(0.1) D0 D2 ^ D2 D1
            error[tagged](0.2) D1 D0
            error(0.3) D0 D1 L0
            error(0) D0
            error(0.4) L1
            repeat 2 {
                error(0.25) D2
                shift_detectors 1
            }
        """)
    )
    assert sparse.supports(model.checks.T) == [[0, 1], [0, 1], [], [2], [3]]
    assert sparse.supports(model.observables.T) == [[], [0], [1], [], []]
    assert model.probabilities.tolist() == pytest.approx([0.26, 0.3, 0.4, 0.25, 0.25])
    again = FaultModel.from_dem(model.to_dem())
    assert again.to_dem() == model.to_dem()
    assert model.is_logical([0, 1])
    assert not model.is_logical([1])
