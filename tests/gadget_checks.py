"""Checks of a gadget that share nothing with its construction."""

import itertools

import numpy as np
from proving import lighter_than
from support import assert_valid_code, prepared, random_code

from qembed_sim._embedding.embedding import gadget_faults


def keeps(gadget, distance):
    return lighter_than(gadget_faults(gadget)[0], distance).proved


def assert_measures(gadget, operators):
    """On each joint eigenstate, the merge gives the eigenvalues as its vertices' parities."""
    source, merged = gadget.source, gadget.code
    assert_valid_code(merged)
    assert merged.k == source.k - len(operators)
    first = len(source.stabilizers)
    for signs in itertools.product((1, -1), repeat=len(operators)):
        eigenstate = [operator * sign for operator, sign in zip(operators, signs, strict=True)]
        simulator = prepared([*source.stabilizers, *eigenstate])
        results = np.array([simulator.measure_observable(check) for check in merged.stabilizers])
        vertices = results[first : first + len(gadget.vertex_qubits)]
        assert results.sum() == vertices.sum()  # data checks and faces all give +1
        outcomes = gadget.cone.outcomes @ vertices.astype(int) % 2
        assert outcomes.tolist() == [sign == -1 for sign in signs]


def commuting_logicals(code, seed, count):
    """Signed logicals that overlap in every way: Z images under a seeded Clifford."""
    logical = random_code(seed, n=code.k, k=code.k - count, redundant=0).stabilizers
    words = (
        "-" * (p.sign == -1) + "*".join(f"{'_XYZ'[p[q]]}{q}" for q in p.pauli_indices())
        for p in logical
    )
    return [code.logical(word) for word in words]
