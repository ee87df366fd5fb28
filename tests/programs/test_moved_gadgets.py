"""Programs move a gadget to an equivalent operator, in place of a new search."""

import pytest
import stim
from random_programs import assert_same_affine_space, sampled
from support import locally_rotated

import qembed_sim as qe
from qembed_sim._programs.physical import measurer


@pytest.fixture
def searches(monkeypatch):
    calls, build = [], measurer.build_gadget
    monkeypatch.setattr(measurer, "build_gadget", lambda *a, **k: calls.append(a) or build(*a, **k))
    return calls


def measuring(paulis):
    products = ["*".join(f"{'_XYZ'[p[q]]}{q}" for q in p.pauli_indices()) for p in paulis]
    return stim.Circuit("\nTICK\n".join(f"MPP {product}" for product in products * 2))


@pytest.mark.parametrize("name", ["toric:d=3", "bb72"])
def test_one_search_serves_an_orbit_and_each_gadget_keeps_the_distance(name, searches):
    code = locally_rotated(qe.load_code(name), seed=0)
    orbit = [stim.PauliString(code.k) * stim.PauliString("X0")]
    for generator in qe.automorphisms(code).generators * 2:
        image = generator.logical(orbit[-1])
        if image * image.sign not in orbit and len(orbit) < 3:
            orbit.append(image * image.sign)
    program = measuring(orbit)
    experiment = qe.logical_program(
        code, program, rounds=1, boundaries="ideal", transversal=False, schedule_effort=0
    )
    assert len(orbit) > 1 and len(searches) == 1
    pairs = stim.Circuit("\n".join(f"H {code.k + q}\nCX {code.k + q} {q}" for q in range(code.k)))
    results = experiment.logical_results(sampled(experiment.to_circuit()))
    assert_same_affine_space(sampled(pairs + program), results)
    for merge in experiment._script.merges[1 : len(orbit)]:
        gadget = merge.merged.gadget
        found = qe.distance(qe.Gadget(gadget.source, gadget.code, gadget.cone), trials=20)
        assert found.lower == gadget.target_distance


def test_a_kept_representative_is_never_moved(searches):
    program = stim.Circuit("MPP X0 \n MZZ 0 1 \n MPP X1")
    options = {"boundaries": "ideal", "surgery_options": {"keep_representative": True}}
    qe.logical_program(qe.codes.toric(3), program, rounds=3, **options)
    assert len(searches) == 3
