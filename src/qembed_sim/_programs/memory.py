"""The memory experiment."""

from dataclasses import replace

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Matrix
from qembed_sim._codes.local_css import css_letters, site_paulis
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._errors import QembedError, require_choice, require_integer
from qembed_sim._programs.experiment import MAX_ROUNDS, Experiment
from qembed_sim._protocol.recorder import Parities, Recorder, first_members, with_references
from qembed_sim._protocol.steps import Round, Sites, plain_extraction


def memory(code: StabilizerCode, *, rounds: int, basis: str | None = None) -> Experiment:
    """Keep the logical qubits through `rounds` noisy rounds of syndrome extraction.

    With `basis=None` the time boundaries are ideal, and the 2k observables watch the logical Xs,
    then the logical Zs. With "X" or "Z" the qubits are prepared and read out one by one, with
    noise, and there are k observables; that needs a code which single-qubit Cliffords make CSS.

    >>> import qembed_sim as qe
    >>> qe.memory(qe.load_code("five_qubit"), rounds=3).to_circuit().num_observables
    2
    >>> qe.memory(qe.load_code("xzzx:d=3"), rounds=3, basis="Z").to_circuit().num_observables
    1
    """
    code = require_code(code)
    rounds = require_integer("rounds", rounds, minimum=1, maximum=MAX_ROUNDS)
    step = Round(plain_extraction(code))
    if basis is None:
        recorder, observables = _ideal_boundaries(code, step, rounds), 2 * code.k
    else:
        require_choice("basis", basis, "XZ")
        recorder, observables = _transversal_boundaries(code, step, rounds, basis), code.k
    return Experiment(code, None, rounds, recorder.num_records, observables, (), recorder.finish())


def compared_round(recorder: Recorder, step: Round, before: Parities) -> Parities:
    """Run a round, with a detector for each check against its value before."""
    outcomes = recorder.run(step)
    recorder.detect(outcomes[: len(before)] + before, np.arange(len(before)))
    return outcomes


def _ideal_boundaries(code: StabilizerCode, step: Round, rounds: int) -> Recorder:
    recorder = Recorder(code, references=code.k)
    bell = with_references(code.basis, sparse.identity(2 * code.k), code.n)
    recorder.observe(recorder.measure_ideally(bell))
    checks = recorder.measure_ideally(code.stabilizers)
    checks = compared_round(recorder, replace(step, capacity_noise=True), checks)
    checks = recorder.repeat(rounds - 1, lambda last: compared_round(recorder, step, last), checks)
    recorder.detect(recorder.measure_ideally(code.stabilizers) + checks, np.arange(len(checks)))
    recorder.observe(recorder.measure_ideally(bell))
    return recorder


def _transversal_boundaries(code: StabilizerCode, step: Round, rounds: int, basis: str) -> Recorder:
    letters = css_letters(code)
    if letters is None:
        raise QembedError(
            f"basis={basis!r} needs a code that single-qubit Cliffords make CSS, and none were "
            f"found for {code}; use basis=None (leave the basis out), which works for every code"
        )
    own, other = letters if basis == "X" else letters[::-1]
    sites, count = Sites(np.arange(code.n), own), len(code.stabilizers)
    known, known_supports, logical_supports = _diagonal_operators(
        code, site_paulis(own), site_paulis(other), basis
    )

    recorder = Recorder(code, references=0)
    first = replace(step, reset=sites, capacity_noise=True)
    outcomes = recorder.run(replace(first, readout=sites) if rounds == 1 else first)
    recorder.detect(outcomes[:count].combined(known), first_members(known))
    if rounds > 1:
        outcomes = recorder.repeat(
            rounds - 2, lambda last: compared_round(recorder, step, last), outcomes
        )
        outcomes = compared_round(recorder, replace(step, readout=sites), outcomes)
    readouts = outcomes[count:]
    recorder.detect(
        outcomes[:count].combined(known) + readouts.combined(known_supports), first_members(known)
    )
    recorder.observe(readouts.combined(logical_supports))
    return recorder


def _diagonal_operators(
    code: StabilizerCode, own: PauliTable, other: PauliTable, basis: str
) -> tuple[Matrix, Matrix, Matrix]:
    """What readouts in the `own` letters reveal: sums of checks, their qubits, and k logicals'."""
    off_basis = code.stabilizers.anticommutation(own)
    in_basis = code.stabilizers.anticommutation(other)
    every, is_off = sparse.identity(len(code.stabilizers)), sparse.row_weights(off_basis) > 0
    known = every[np.flatnonzero(~is_off)]
    if np.any(is_off & (sparse.row_weights(in_basis) > 0)):  # checks that mix the two types
        rows = np.flatnonzero(is_off)
        known = sparse.vstack([known, gf2.relations(off_basis[rows]) @ every[rows]])

    # In a CSS code, the part of a logical that has one type is a logical too.
    preferred = np.roll(np.arange(2 * code.k), code.k if basis == "Z" else 0)
    supports = code.basis.take(preferred).anticommutation(other)
    parts = PauliTable.positive(sparse.multiply(supports, own.matrix))
    independent = gf2.independent_rows(parts.anticommutation(code.basis))
    return known, sparse.multiply(known, in_basis), supports[independent]
