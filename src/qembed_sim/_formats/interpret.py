"""From what files hold to the one code that they mean, or to a message that says what is open."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._formats.found import Found, css_pair
from qembed_sim._formats.limits import require_checkable
from qembed_sim._formats.options import Options, spelled
from qembed_sim._formats.validate import validated
from qembed_sim._support.errors import QembedError

_HZ = 'hz="FILE" (--hz FILE)'
_ORDERS = ("symplectic", "interleaved")


def lone_code(found: Found, options: Options) -> StabilizerCode:
    if isinstance(found.rows, PauliTable):
        if options.order == "interleaved":
            raise QembedError(
                f"{found.path} says itself which entries are X and which Z; drop "
                f"{spelled('interleaved')}"
            )
        if found.transposed is None:
            return validated(found)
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
    readings = [found] if found.transposed is None else [found, found.transposed]
    even = [_ordered(reading, order) for reading in readings if reading.rows.shape[1] % 2 == 0]
    if not even:
        raise QembedError(
            f"{found.path} has {found.rows.shape[1]} columns, but {order} order needs two per "
            f"qubit; if it is the Hx of a CSS code, drop the format and give Hz with {_HZ}"
        )
    other = "interleaved" if order == "symplectic" else "symplectic"
    try:
        return _only_valid(even)
    except QembedError as error:
        if not found.transposed and not _commutes(even[0]) and _commutes(_ordered(found, other)):
            raise QembedError(f"{error}. The rows commute with {spelled(other)}") from None
        raise


def paired_code(x: Found, z: Found, options: Options) -> StabilizerCode:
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


def _only_valid(readings: Sequence[Found]) -> StabilizerCode:
    """The code of the one reading that is a code. Only an alist file has two."""
    if len(readings) == 1:
        return validated(readings[0])
    valid = list(filter(_commutes, readings))
    if len(valid) == 2 and valid[0].rows != valid[1].rows:
        usual, other = (f"{len(found.rows)} checks on {found.rows.n} qubits" for found in valid)
        raise QembedError(
            f"{valid[0].path}: an alist file may give its columns or its rows first, and both "
            f"readings are codes; choose {spelled('columns_first')} for {usual}, or "
            f"{spelled('rows_first')} for {other}"
        )
    if valid:
        return validated(valid[0])
    # Neither is a code. The one with more qubits than checks is the likelier to be meant.
    return validated(max(readings, key=lambda found: found.rows.n))


def _ordered(found: Found, order: str) -> Found:
    matrix = found.rows
    if order == "interleaved":
        matrix = sparse.hstack([matrix[:, ::2], matrix[:, 1::2]])
    return replace(found, rows=PauliTable.positive(matrix))


def _commutes(found: Found) -> bool:
    require_checkable(found.path, found.rows)
    return not found.rows.anticommutation(found.rows).nnz


def _is_quantum(found: Found) -> bool:
    """Whether some qubit meets two different letters."""
    letters = found.rows.letters
    kinds = np.unique(letters.indices.astype(np.int64) * 4 + letters.data)
    return len(kinds) > len(np.unique(letters.indices))


def _ambiguity(found: Found) -> str:
    rows, columns = found.rows.shape
    what = "binary alist" if found.transposed else f"{rows} x {columns}"
    message = (
        f"{found.path} holds one {what} matrix, which may be half of a CSS pair: give the Hx file, "
        f"and the Hz file with {_HZ}."
    )
    readings = [r for r in (found, found.transposed) if r and r.rows.shape[1] % 2 == 0]
    if not readings:
        return f"{message} With an odd number of columns it is no [X|Z] matrix"
    fits = [order for order in _ORDERS if any(_commutes(_ordered(r, order)) for r in readings)]
    verdict = ["neither order", f"{''.join(fits)} order only", "both orders"][len(fits)]
    return (
        f"{message} If it is the whole code, give the order of its columns: "
        f"{spelled('symplectic')} for the blocks [X|Z], or {spelled('interleaved')} for "
        f"x0 z0 x1 z1 and so on. Its rows commute in {verdict}"
    )
