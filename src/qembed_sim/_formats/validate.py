"""Checking that what a file holds is a code, with each fault traced to its line."""

from dataclasses import replace

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable, describe
from qembed_sim._codes.conditions import MUST_COMMUTE
from qembed_sim._codes.stabilizer_code import StabilizerCode, checked_code
from qembed_sim._formats.found import Found, Stated
from qembed_sim._formats.limits import require_checkable, require_within
from qembed_sim._formats.native.family import with_family
from qembed_sim._support.errors import QembedError, warn


def validated(found: Found) -> StabilizerCode:
    code = _code(found)
    return code if found.family is None else with_family(code, found.path, found.family)


def _code(found: Found) -> StabilizerCode:
    checks: PauliTable = found.rows
    if found.intact:  # it was a code when saved, and eliminating a large one again takes minutes
        return StabilizerCode(checks, found.basis, found.coordinates, found.check_coordinates)
    require_within(found.path, qubits=checks.n, rows=len(checks))
    require_checkable(found.path, checks)
    for claim in found.stated:
        _compare(claim, "n", claim.n, checks.n)
    _require_commuting(found)
    try:
        code = _checked(found)
    except QembedError as error:
        # Only now is a second elimination worth its time.
        contradictions = _contradictions(checks)
        if not contradictions:
            raise QembedError(f"{found.path}: {error}") from None
        code = _checked(_with_implied_signs(found, contradictions))
    for claim in found.stated:
        if claim.k is not None and claim.n in (None, code.n):
            _compare(claim, "k", claim.k, code.k)
    return code


def _compare(claim: Stated, name: str, stated: int | None, actual: int) -> None:
    if stated is None or stated == actual:
        return
    message = (
        f"{claim.where}: the file states {name} = {stated}, but its checks give {name} = {actual}"
    )
    if claim.binding:
        raise QembedError(f"{message}; look for a missing or damaged check, or correct {name}")
    warn(message)


def _checked(found: Found) -> StabilizerCode:
    return checked_code(
        found.rows,
        basis=found.basis,
        coordinates=found.coordinates,
        check_coordinates=found.check_coordinates,
    )


def _require_commuting(found: Found) -> None:
    checks: PauliTable = found.rows
    clashes = checks.anticommutation(checks)
    if clashes.nnz:
        first, second = sparse.first_entry(clashes)
        raise QembedError(
            f"{found.places(first)}: the check {describe(checks[first])} and the check "
            f"{describe(checks[second])} at {found.places(second)} anticommute; {MUST_COMMUTE}"
        )


def _contradictions(checks: PauliTable) -> list[list[int]]:
    """Sets of checks whose product is -I. The last of each is redundant, and in no other set."""
    relations = gf2.relations(checks.matrix)
    return sparse.supports(relations[np.flatnonzero(checks.products(relations).negative)])


def _with_implied_signs(found: Found, contradictions: list[list[int]]) -> Found:
    """A format without signs leaves them to us; one with signs has contradicted itself."""
    checks: PauliTable = found.rows
    *others, last = contradictions[0]
    if found.signed:
        listed = "; ".join(map(found.places, others[:8])) + "; ..." * (len(others) > 8)
        times = f" times those at {listed}" if others else ""
        raise QembedError(
            f"{found.places(last)}: the check {describe(checks[last])}{times} is -I, so no state "
            "satisfies them all; flip its sign or drop it"
        )
    warn(
        f"{found.places(last)}: the file has no signs, and with every sign + the checks multiply "
        f"to -I; redundant checks, {len(contradictions)} from this one on, get the minus sign "
        "that earlier checks imply"
    )
    negative = np.isin(np.arange(len(checks)), [members[-1] for members in contradictions])
    return replace(found, rows=PauliTable(checks.matrix, negative))
