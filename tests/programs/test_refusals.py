"""Programs that would be misread, or that say nothing."""

import pytest
import stim

import qembed_sim as qe

pytestmark = pytest.mark.filterwarnings("error::qembed_sim.QembedWarning")


def compiled(text, **options):
    return qe.logical_program(qe.codes.steane(), stim.Circuit(text), rounds=3, **options)


@pytest.mark.parametrize(
    "line", ["S[T] 0", "S_DAG[T] 0", "I[R_Z(theta=0.1*pi)] 0", "REPEAT 2 {\nSPP[T] X0\n}"]
)
def test_a_tagged_gate_is_refused(line):
    with pytest.raises(qe.QembedError, match=r"cannot run `\w+\[.*remove the tag"):
        compiled(f"{line}\nM 0")


def test_annotations_may_have_tags():
    assert compiled("M 0\nTICK[a]\nDETECTOR[b] rec[-1]").num_observables == 1


@pytest.mark.parametrize("boundaries", ["noisy", "ideal"])
@pytest.mark.parametrize("text", ["", "# none", "TICK", "H", "REPEAT 2 {\nTICK\n}"])
def test_an_empty_program_is_refused(text, boundaries):
    with pytest.raises(qe.QembedError, match="the program is empty"):
        compiled(text, boundaries=boundaries)


@pytest.mark.parametrize("text", ["H 0", "MX 0", "MX 0\nOBSERVABLE_INCLUDE(0)"])
def test_a_program_with_nothing_to_observe_says_so(text):
    with pytest.warns(qe.QembedWarning, match="nothing to observe"):
        compiled(text)
    compiled(text, boundaries="ideal")


def test_only_a_limit_that_was_asked_for_is_told():
    code = qe.StabilizerCode.from_stabilizers(
        ["XXXXXXXX", "ZZZZZZZZ", "IXIXYZYZ", "IXZYIXZY", "IYXZXZIY"]
    )
    program = stim.Circuit("MY 0 1 2\nTICK\nMY 0 1 2")
    with pytest.warns(qe.QembedWarning, match="the default max_weight"):
        qe.surgery(code, [code.logical(f"Y{qubit}") for qubit in range(3)])
    qe.logical_program(code, program, rounds=3)
    with pytest.warns(qe.QembedWarning, match="max_weight is 4") as caught:
        qe.logical_program(code, program, rounds=3, surgery_options={"max_weight": 4})
    assert len({str(each.message) for each in caught}) == len(caught)
