"""Distances of codes and gadgets, whose witnesses are Paulis."""

from dataclasses import replace

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable, describe
from qembed_sim._algebra.sparse import Array
from qembed_sim._certify.result import Distance, SearchEffort, WitnessedBounds
from qembed_sim._codes.stabilizer_code import StabilizerCode, code_faults
from qembed_sim._embedding.embedding import Gadget, gadget_faults
from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._faults.exact import INSPECTION
from qembed_sim._faults.model import FaultModel, single_qubit_errors
from qembed_sim._support.errors import QembedError


def of_code(code: StabilizerCode, effort: SearchEffort, supplied: int | None) -> Distance:
    if code.k == 0:
        raise QembedError(
            "the code has no logical qubit (k = 0), so it has no distance; for a merged code, "
            "ask for the distance of the gadget instead"
        )
    result = _of_idle_qubits(code) or _searched(code, effort)
    claim = code.family.distance if supplied is None else supplied
    origin = "the code's family" if supplied is None else "the caller"
    if claim is None or claim <= result.lower:
        return result
    if claim > result.upper:
        raise QembedError(
            f"the distance {claim}, supplied by {origin}, is wrong: {describe(result.witness)} is "
            f"a logical operator of weight {result.upper}; correct the distance or leave it out"
        )
    reason = f"supplied by {origin} and not proved here; {result.lower} is {result.lower_reason}"
    return replace(result, lower=claim, lower_reason=reason, assumed_distance=claim)


def _searched(code: StabilizerCode, effort: SearchEffort) -> Distance:
    model, errors = code_faults(code)
    return _report("distance", effort.bound(model, start=_known_logical(code, model)), errors)


def _of_idle_qubits(code: StabilizerCode) -> Distance | None:
    """Distance 1 if a qubit is in no check. A typo can leave too many of those to find a basis."""
    idle = np.flatnonzero(code._measured.stabilizers.degrees() == 0)
    if not len(idle):
        return None
    source = f"looking for idle qubits, which are in no check: there are {len(idle):,}"
    return _report(
        "distance", WitnessedBounds(1, idle[:1], INSPECTION, source), single_qubit_errors(code.n)
    )


def of_gadget(gadget: Gadget, effort: SearchEffort, supplied: int | None) -> Distance:
    """d(G), where a gadget's own certificate t shows d(G) >= min(t, the source's distance)."""
    certified = gadget.proved_up_to or 0
    source = of_code(gadget.source, effort, supplied) if certified or supplied else None
    inherited = 0 if source is None else min(certified, source.lower)
    assumed = None if source is None else source.assumed_distance
    model, errors = gadget_faults(gadget)
    start = _known_logical(gadget.source, model)
    bounds = effort.bound(model, start=start, settled=0 if assumed else inherited)
    result = _report("d(G)", bounds, errors)
    if source is None or inherited <= result.lower:
        return result
    if inherited > result.upper:
        assert assumed, "a witness refutes the gadget's certificate; this is a bug"
        raise QembedError(
            f"the supplied distance {assumed} is wrong: the gadget keeps the code's distance up to "
            f"{certified}, yet has a witness of weight {result.upper}; correct the distance"
        )
    reason = (
        f"the cuts of the gadget's graph show d(G) >= min({certified}, d), and the code's distance "
        f"d >= {source.lower} is {source.lower_reason}"
    )
    return replace(result, lower=inherited, lower_reason=reason, assumed_distance=assumed)


def of_extractor(extractor: Extractor, effort: SearchEffort, supplied: int | None) -> Distance:
    """The least d(G) of its operators. The witness is one for the first or the last generator."""
    source, certified = of_code(extractor.source, effort, supplied), extractor.proved_up_to
    generators, searches = extractor._wiring.generators, []
    for row in sorted({0, len(generators) - 1}):
        model, errors = gadget_faults(extractor.gadget(generators[row]))
        start = _known_logical(extractor.source, model)
        found = replace(effort, budget=0).bound(model, start=start)
        searches.append(_report("the least d(G)", found, errors))
    reason = (
        f"the cuts of the extractor's graph show d(G) >= min({certified}, d) for every operator, "
        f"and the code's distance d >= {source.lower} is {source.lower_reason}"
    )
    return replace(
        min(searches, key=lambda each: each.upper),
        lower=min(certified, source.lower),
        lower_reason=reason,
        assumed_distance=source.assumed_distance,
    )


def _known_logical(code: StabilizerCode, model: FaultModel) -> Array | None:
    """The lightest basis operator that is a logical fault, in `single_qubit_errors`' numbering."""
    for row in np.argsort(code.basis.weights(), kind="stable"):
        letters = code.basis.letters[[row]]
        faults: Array = (letters.data.astype(np.int64) - 1) * code.n + letters.indices
        if model.is_logical(faults):
            return faults
    return None


def _report(name: str, bounds: WitnessedBounds, errors: PauliTable) -> Distance:
    chosen = sparse.from_supports([bounds.faults.tolist()], len(errors))
    pauli = PauliTable.positive(sparse.multiply(chosen, errors.matrix))[0]
    return bounds.report(name, pauli, [f"{'_XYZ'[pauli[q]]}{q}" for q in pauli.pauli_indices()])
