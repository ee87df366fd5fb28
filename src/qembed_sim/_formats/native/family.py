"""What a family knows of a code, as the code's JSON stores it. Loading verifies each fact."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra.sparse import Matrix
from qembed_sim._codes.families.catalogue import block_names, family_code
from qembed_sim._codes.family_facts import FamilyFacts
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._extraction.schedule import from_times, gates_of
from qembed_sim._formats.found import excerpt
from qembed_sim._formats.json_values import index_lists, own_object, whole, whole_rows
from qembed_sim._support.errors import QembedError, warn

_KEYS = ("name", "distance", "gate_layers", "edges")
_MAX_LAYER = 2**31


def family_record(code: StabilizerCode) -> dict[str, Any] | None:
    facts, layers = code.family, None
    if facts.gate_layers is not None:
        owners, qubits, _ = gates_of(code.stabilizers)
        times = np.asarray(facts.gate_layers[owners, qubits], np.int64)
        layers = [
            row.tolist() for row in np.split(times, np.cumsum(code.stabilizers.weights()))[:-1]
        ]
    values = facts.name, facts.distance, layers, [list(map(int, pair)) for pair in facts.edges]
    return dict(zip(_KEYS, values, strict=True)) if any(values) else None


def with_family(code: StabilizerCode, where: str, value: Any) -> StabilizerCode:
    """The code with the facts of its record, or without any if they are another code's."""
    record = own_object(where := f'{where}, "family"', value, _KEYS)
    name, stated = record.get("name"), record.get("distance")
    if not isinstance(name, str | None):
        raise QembedError(f'{where}: "name" must be a string or null, not {excerpt(name)}')
    # Nothing short of a proof would verify a distance, so it has to be the named family's own.
    known = FamilyFacts() if name is None else _facts_if_member(code, name)
    if known is None:
        warn(
            f"{where}: the checks are not those of {excerpt(name)}, so its distance, gate layers "
            'and edges are ignored; set "family" to null'
        )
        return code
    distance = None if stated is None else whole(f"{where}, distance", stated)
    if distance not in (None, known.distance):
        raise QembedError(
            f"{where}: the distance is given as {distance}, but that of {name or 'no family'} is "
            f"{known.distance or 'not known'}; correct it, or set it to null"
        )
    pairs = record.get("edges") or []
    if np.any(np.diff(index_lists(f"{where}, edges", pairs, code.n).indptr) != 2):
        raise QembedError(f"{where}, edges: expected pairs of qubits")
    edges = tuple((first, second) for first, second in whole_rows(where, pairs))
    layers = record.get("gate_layers")
    gate_layers = None if layers is None else _gate_layers(code, f"{where}, gate_layers", layers)
    return replace(code, family=FamilyFacts(known.name, distance, gate_layers, edges))


def _facts_if_member(code: StabilizerCode, name: str) -> FamilyFacts | None:
    """The facts of the named code, if it has these checks. Signs change none of them."""
    facts, rows, qubits = None, 0, 0
    for part in block_names(name):
        try:
            block = family_code(part)
        except QembedError:
            return None
        ours = code.stabilizers[rows : rows + len(block.stabilizers)]
        if qubits + block.n > code.n or len(ours) < len(block.stabilizers):
            return None
        if (ours.matrix != block.stabilizers.placed(code.n, offset=qubits).matrix).nnz:
            return None
        facts = block.family if facts is None else facts.beside(block.family, qubits)
        rows, qubits = rows + len(ours), qubits + block.n
    return facts if (rows, qubits) == (len(code.stabilizers), code.n) else None


def _gate_layers(code: StabilizerCode, where: str, value: Any) -> Matrix:
    rows, letters = whole_rows(where, value, most=_MAX_LAYER), code.stabilizers.letters
    if list(map(len, rows)) != code.stabilizers.weights().tolist():
        raise QembedError(
            f"{where}: expected a layer for each qubit of each check; correct it, or set it to null"
        )
    times = np.array([time for row in rows for time in row], np.int64)
    try:
        from_times(code, times)
    except QembedError as error:
        raise QembedError(f"{where}: {error}") from None
    return sp.csr_array((times, letters.indices, letters.indptr), shape=letters.shape)
