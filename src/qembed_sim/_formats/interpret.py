"""From what files hold to the one code that they mean, with each fault traced to its line."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable, describe
from qembed_sim._codes.conditions import MUST_COMMUTE
from qembed_sim._codes.stabilizer_code import StabilizerCode, checked_code
from qembed_sim._codes.subsystem_code import MUST_BE_CSS, SubsystemCode, first_mixed
from qembed_sim._formats.file_checks import (
    FileChecks,
    Stated,
    css_pair,
    first_few,
    prefixing_errors,
)
from qembed_sim._formats.limits import require_checkable, require_within
from qembed_sim._formats.native.codes import with_family
from qembed_sim._formats.options import Options, spelled
from qembed_sim._support.errors import QembedError, Shortfall

_HZ = 'hz="FILE" (--hz FILE)'
_ORDERS = ("symplectic", "interleaved")


class LoadedCode(NamedTuple):
    code: StabilizerCode
    shortfalls: tuple[Shortfall, ...]


def lone_reading(found: FileChecks, options: Options) -> FileChecks:
    if isinstance(found.rows, PauliTable):
        if options.order == "interleaved":
            raise QembedError(
                f"{found.path} says itself which entries are X and which Z; drop "
                f"{spelled('interleaved')}"
            )
        if found.transposed is None:
            return found
        # A CSS code's transpose always commutes, as each of its qubits meets one letter only.
        readings = [found, found.transposed]
        return _only_valid(list(filter(_is_quantum, readings)) or readings)
    if found.half and options.order:
        raise QembedError(
            f"{found.half.where}: the matrix is labelled H{found.half.letter}, but "
            f"{spelled(options.order)} reads a whole code; drop the format and give Hx with {_HZ}, "
            "or remove the label"
        )
    order = options.order or found.usual_order
    if order is None:
        raise QembedError(_ambiguity(found))
    even = _in_order(found, order)
    if not even:
        raise QembedError(
            f"{found.path} has {found.rows.shape[1]} columns, but {order} order needs two per "
            f"qubit; if it is the Hx of a CSS code, drop the format and give Hz with {_HZ}"
        )
    other = "interleaved" if order == "symplectic" else "symplectic"
    is_lone = found.transposed is None and not found.is_gauge
    if is_lone and not _commutes(even[0]) and _commutes(_ordered(found, other)):
        raise QembedError(f"{_first_clash(even[0])}. The rows commute with {spelled(other)}")
    return _only_valid(even)


def paired_reading(x: FileChecks, z: FileChecks, options: Options) -> FileChecks:
    if options.order:
        raise QembedError(f"{spelled(options.order)} is for a lone matrix; drop it, or drop hz")
    for half in (x, z):
        if isinstance(half.rows, PauliTable):
            raise QembedError(
                f"{half.path} holds a whole code, not half of a CSS pair; give it alone, without hz"
            )
    for label, role in ((x.half, "x"), (z.half, "z")):
        if label and label.letter != role and x.path != z.path:  # one file may be both halves
            raise QembedError(
                f"{label.where}: the matrix is labelled H{label.letter}, but is given as H{role}; "
                f"give the Hx file first and the Hz file with {_HZ}, or remove the label"
            )
    pairs = [(x, z)]
    if x.transposed or z.transposed:
        pairs.append((x.transposed or x, z.transposed or z))
    fitting = [(a, b) for a, b in pairs if a.rows.shape[1] == b.rows.shape[1]]
    return _only_valid([css_pair(a, b) for a, b in fitting or pairs])


def validated(found: FileChecks) -> LoadedCode:
    if found.is_gauge:
        code, shortfalls = _subsystem_code(found)
    elif found.intact:  # it was a code when saved, and eliminating a large one again takes minutes
        code = StabilizerCode(found.rows, found.basis, found.coordinates, found.check_coordinates)
        shortfalls = found.shortfalls
    else:
        code, shortfalls = _checked_in_full(found)
    if found.family is not None:
        code, of_family = with_family(code, f"{found.path}, family", found.family)
        shortfalls += of_family
    return LoadedCode(code, shortfalls)


def _only_valid(readings: Sequence[FileChecks]) -> FileChecks:
    """The one reading that is a code. Only an alist file has two."""
    if len(readings) == 1:
        return readings[0]
    valid = list(filter(_commutes, readings))
    if len(valid) == 2 and valid[0].rows != valid[1].rows:
        usual, other = (f"{len(found.rows)} checks on {found.rows.n} qubits" for found in valid)
        raise QembedError(
            f"{valid[0].path}: an alist file may give its columns or its rows first, and both "
            f"readings are codes; choose {spelled('columns_first')} for {usual}, or "
            f"{spelled('rows_first')} for {other}"
        )
    if valid:
        return valid[0]
    # Neither is a code. The one with more qubits than checks is the likelier to be meant.
    return max(readings, key=lambda found: found.rows.n)


def _in_order(found: FileChecks, order: str) -> list[FileChecks]:
    """A bare matrix's readings as a whole code, of which there are none with odd columns."""
    readings = [found] if found.transposed is None else [found, found.transposed]
    return [_ordered(reading, order) for reading in readings if reading.rows.shape[1] % 2 == 0]


def _ordered(found: FileChecks, order: str) -> FileChecks:
    matrix = found.rows
    if order == "interleaved":
        matrix = sparse.hstack([matrix[:, ::2], matrix[:, 1::2]])
    return replace(found, rows=PauliTable.positive(matrix))


def _commutes(found: FileChecks) -> bool:
    """Gauge generators need not, but they must be CSS."""
    return first_mixed(found.rows) is None if found.is_gauge else _first_clash(found) is None


def _is_quantum(found: FileChecks) -> bool:
    """Whether some qubit meets two different letters."""
    letters = found.rows.letters
    kinds = np.unique(letters.indices.astype(np.int64) * 4 + letters.data)
    return len(kinds) > len(np.unique(letters.indices))


def _ambiguity(found: FileChecks) -> str:
    rows, columns = found.rows.shape
    what = "binary alist" if found.transposed else f"{rows} x {columns}"
    message = (
        f"{found.path} holds one {what} matrix, which may be half of a CSS pair: give the Hx file, "
        f"and the Hz file with {_HZ}."
    )
    if not _in_order(found, "symplectic"):
        return f"{message} With an odd number of columns it is no [X|Z] matrix"
    fits = [order for order in _ORDERS if any(map(_commutes, _in_order(found, order)))]
    if len(fits) == 1:
        verdict = f"{fits[0]} order only"
    else:
        verdict = "both orders" if fits else "neither order"
    return (
        f"{message} If it is the whole code, give the order of its columns: "
        f"{spelled('symplectic')} for the blocks [X|Z], or {spelled('interleaved')} for "
        f"x0 z0 x1 z1 and so on. Its rows commute in {verdict}"
    )


def _first_clash(found: FileChecks) -> str | None:
    """Which checks are the first to anticommute, as a message, or None if all commute."""
    checks: PauliTable = found.rows
    require_checkable(found.path, checks)
    clashes = checks.anticommutation(checks)
    if not clashes.nnz:
        return None
    first, second = sparse.first_entry(clashes)
    return (
        f"{found.places(first)}: the check {describe(checks[first])} and the check "
        f"{describe(checks[second])} at {found.places(second)} anticommute; {MUST_COMMUTE}"
    )


def _checked_in_full(found: FileChecks) -> LoadedCode:
    checks: PauliTable = found.rows
    require_within(found.path, qubits=checks.n, rows=len(checks))
    for claim in found.stated:
        found = found.noting(_compare(claim, "n", claim.n, checks.n))
    if clash := _first_clash(found):
        raise QembedError(clash)
    try:
        code = _checked(found)
    except QembedError as error:
        # Only now is a second elimination worth its time.
        contradictions = _contradictions(checks)
        if not contradictions:
            raise QembedError(f"{found.path}: {error}") from None
        found = _with_implied_signs(found, contradictions)
        code = _checked(found)
    for claim in found.stated:
        if claim.k is not None and claim.n in (None, code.n):
            found = found.noting(_compare(claim, "k", claim.k, code.k))
    return LoadedCode(code, found.shortfalls)


def _subsystem_code(found: FileChecks) -> LoadedCode:
    gauge: PauliTable = found.rows
    if (row := first_mixed(gauge)) is not None:
        raise QembedError(f"{found.places(row)}: {describe(gauge[row])} {MUST_BE_CSS}")
    with prefixing_errors(found.path):
        code = SubsystemCode.from_gauge(gauge, logicals=found.basis, coordinates=found.coordinates)
    for claim in found.stated:
        found = found.noting(_compare(claim, "n", claim.n, code.n))
        if claim.n in (None, code.n):
            found = found.noting(_compare(claim, "k", claim.k, code.k))
    return LoadedCode(code, found.shortfalls)


def _compare(claim: Stated, name: str, stated: int | None, actual: int) -> list[Shortfall]:
    if stated is None or stated == actual:
        return []
    message = (
        f"{claim.where}: the file states {name} = {stated}, but its checks give {name} = {actual}"
    )
    if claim.binding:
        raise QembedError(f"{message}; look for a missing or damaged check, or correct {name}")
    return [Shortfall(message)]


def _checked(found: FileChecks) -> StabilizerCode:
    return checked_code(
        found.rows,
        basis=found.basis,
        coordinates=found.coordinates,
        check_coordinates=found.check_coordinates,
    )


def _contradictions(checks: PauliTable) -> list[list[int]]:
    """Sets of checks whose product is -I. The last of each is redundant, and in no other set."""
    relations = gf2.relations(checks.matrix)
    return sparse.supports(relations[np.flatnonzero(checks.products(relations).negative)])


def _with_implied_signs(found: FileChecks, contradictions: list[list[int]]) -> FileChecks:
    """A format without signs leaves them to us; one with signs has contradicted itself."""
    checks: PauliTable = found.rows
    *others, last = contradictions[0]
    if found.signed:
        listed = first_few([found.places(row) for row in others[:9]])
        times = f" times those at {listed}" if others else ""
        raise QembedError(
            f"{found.places(last)}: the check {describe(checks[last])}{times} is -I, so no state "
            "satisfies them all; flip its sign or drop it"
        )
    message = (
        f"{found.places(last)}: the file has no signs, and with every sign + the checks multiply "
        f"to -I; redundant checks, {len(contradictions)} from this one on, get the minus sign "
        "that earlier checks imply"
    )
    negative = np.isin(np.arange(len(checks)), [members[-1] for members in contradictions])
    return replace(found, rows=PauliTable(checks.matrix, negative)).noting([Shortfall(message)])
