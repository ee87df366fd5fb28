"""The logical measurement: one merge between plain rounds and ideal boundaries."""

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.logicals import split_basis
from qembed_sim._embedding.embedding import Gadget, require_gadget
from qembed_sim._embedding.extractor.hardware import FixedGadget
from qembed_sim._extraction.scheme import DEFAULT_SCHEME, SchemeChoice
from qembed_sim._programs.experiment import MAX_ROUNDS, Experiment
from qembed_sim._programs.physical.merge import Merge, MergedRound
from qembed_sim._programs.physical.script import Script
from qembed_sim._programs.physical.segments import IdealEnd, IdealStart, Idle, Referenced, Segment
from qembed_sim._programs.physical.signs import SignTracker
from qembed_sim._programs.physical.transcript import Observed
from qembed_sim._protocol.steps import plain_kind
from qembed_sim._support.errors import require_choice, require_integer


def logical_measurement(
    embedding: Gadget,
    *,
    rounds: int,
    ancilla: str = "hold",
    extraction: str = DEFAULT_SCHEME,
    schedule_effort: int = 1,
    schedule_seed: int = 0,
) -> Experiment:
    """Measure a gadget's operators: one plain round, `rounds` merged rounds, one plain round.

    Args:
        embedding: A gadget, from `surgery`, `fast_surgery`, `symplectic_cone` or an extractor.
        rounds: The number of merged rounds.
        ancilla: "hold" keeps the ancillas through the merge. "reset" is the paper's algorithm,
            which prepares and reads them in every round; its outcome gets worse as d grows.
        extraction: "flagged" adds flag qubits where hook errors would cost distance, "bare" adds
            none, and "auto" adds them if they pay.
        schedule_effort: A factor on the search for the order of gates.
        schedule_seed: The seed of that search.

    Returns:
        An experiment with ideal time boundaries. With m operators measured, observables 0 to m - 1
        say that an outcome is wrong, m to 2m - 1 that the output state disagrees with an outcome,
        and the other 2(k - m) that a logical qubit which should be untouched is not.

    Raises:
        QembedError: If the embedding measures nothing, or an option is out of range.

    >>> import qembed_sim as qe
    >>> code = qe.load_code("toric:d=3")
    >>> experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=3)
    >>> experiment.observable_kinds
    ('outcome', 'agreement', 'other', 'other')
    """
    gadget = require_gadget(embedding)
    rounds = require_integer("rounds", rounds, minimum=1, maximum=MAX_ROUNDS)
    require_choice("ancilla", ancilla, ("hold", "reset"))
    choice = SchemeChoice(extraction, schedule_effort, schedule_seed)
    plain = plain_kind(gadget.source)
    merged = MergedRound(gadget, plain, is_single=rounds == 1)
    start, merge, end = _watched_merge(merged, rounds, ancilla)
    extractor = gadget.extractor if isinstance(gadget, FixedGadget) else None
    m, k = len(gadget.cone.measured), gadget.source.k
    others, outcomes = 2 * (k - m), tuple((index,) for index in range(m))
    return Experiment(
        embedding=gadget,
        rounds=rounds,
        observable_kinds=("outcome",) * m + ("agreement",) * m + ("other",) * others,
        observable_results=outcomes + outcomes + ((),) * others,
        _script=Script(
            plain, (start, Idle(1), merge, Idle(1), end), references=k, extractor=extractor
        ),
        _tracker=SignTracker.reading(range(2 * k, 2 * k + m)),  # after the first boundary's 2k
        _choice=choice,
    )


def _watched_merge(merged: MergedRound, rounds: int, ancilla: str) -> tuple[Segment, ...]:
    """The two boundaries and the merge between them, with what each adds to the observables."""
    cone, code = merged.gadget.cone, merged.gadget.source
    measured, m, k = cone.measured, len(cone.measured), code.k
    # Each logical qubit starts in a Bell pair with a reference; a measured one pairs with its Z.
    partners, untouched = split_basis(code.basis, measured)
    unit = sparse.identity(2 * k)
    reference_x, reference_z = unit[:m], unit[k : k + m]
    bystanders = Referenced(untouched, unit[np.r_[m:k, k + m : 2 * k]])
    inputs = Referenced(PauliTable.positive(sparse.zeros(m, 2 * code.n)), reference_z)
    outputs = Referenced(measured, sparse.zeros(m, 2 * k))

    at_start = sparse.vstack([unit[m : 2 * m], sparse.zeros(m, 2 * k), unit[2 * m :]])
    by_outcomes = sparse.vstack([sparse.identity(m)] * 2)
    dressing = cone.edge_sets(PauliTable.stack([measured, untouched]))
    by_readouts = sparse.vstack([sparse.zeros(m, dressing.shape[1]), dressing])
    entangled = Referenced(partners, reference_x), Referenced(measured, reference_z), bystanders
    return (
        IdealStart(entangled, Observed.in_order(at_start)),
        Merge(
            merged,
            rounds,
            by_outcomes=Observed.in_order(by_outcomes),
            by_readouts=Observed.in_order(by_readouts),
            resets_each_round=ancilla == "reset",
            capacity_noise=True,
        ),
        IdealEnd((inputs, outputs, bystanders), Observed.in_order(unit)),
    )
