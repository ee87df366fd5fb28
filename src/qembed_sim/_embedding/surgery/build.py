"""Surgery: measuring logical operators through the symplectic cone."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from qembed_sim._algebra.paulis import PauliLike
from qembed_sim._codes.blocks import qubit_blocks
from qembed_sim._codes.stabilizer_code import StabilizerCode, code_faults, require_code
from qembed_sim._embedding.embedding import Gadget, gadget_faults
from qembed_sim._embedding.surgery.cells import with_parsimonious_faces
from qembed_sim._embedding.surgery.gadget import assemble
from qembed_sim._embedding.surgery.graphs import connected
from qembed_sim._embedding.surgery.matchable import is_graphlike
from qembed_sim._embedding.surgery.modular import modular_plan
from qembed_sim._embedding.surgery.operators import measurable
from qembed_sim._embedding.surgery.parsimonious import FACE_WEIGHT
from qembed_sim._embedding.surgery.planner import MAX_SEARCHED_QUBITS, Plan, Planner, trials_for
from qembed_sim._embedding.surgery.skeleton import Edge, Skeleton, build_skeleton
from qembed_sim._errors import QembedError, QembedWarning, require_choice, require_integer
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses

FACES = ("cycles", "parsimonious")


def surgery(
    code: StabilizerCode,
    operator: PauliLike | Iterable[PauliLike],
    *,
    split: bool = False,
    keep_representative: bool = False,
    edges: Iterable[Sequence[int]] | None = None,
    modular: bool = False,
    prove: bool = False,
    faces: str = "cycles",
    distance: int | None = None,
    max_weight: int | None = None,
    effort: int = 1,
    seed: int = 0,
) -> Gadget:
    """A small gadget that measures a logical operator, or several at once, and keeps the distance.

    The distance kept is d(G), that of the paper's complex G. A `QembedWarning` tells if it falls
    short, or could not be checked. The ancillas are numbered after the data qubits.

    Args:
        code: The data code.
        operator: A signed Pauli on the physical qubits, or a list of commuting, independent ones.
        split: Use the paper's form, in which a Y has two vertices joined by a defect edge.
        keep_representative: Measure the operator as it is, and not a lighter product of it with
            stabilizers. Both have the same outcome; `gadget.operators` says which was taken.
        edges: Pairs of qubits of the operator to join, in place of searched edges; the
            representative is then kept. `[]` gives the paper's bare graph, connected.
        modular: Build a gadget in each block that an operator touches, and join them by bridges.
            The blocks are the sets of qubits that checks connect, as in `a + b`.
        prove: Demand a graph whose expansion alone proves that the distance is kept.
        faces: "cycles" for a short cycle basis, or "parsimonious" for the parsimonious cone, with
            faces of weight at most 5 and bounded degrees.
        distance: The distance to keep; by default the family's, or a searched upper bound.
        max_weight: The check weight and ancilla degree to stay within. The default is 2 above the
            code's largest (taken as at least 4), or 1 above if matching can decode the code. A
            lower one costs qubits.
        effort: A factor on the length of every search.
        seed: Equal input and seed give an equal gadget.

    >>> import qembed_sim as qe
    >>> code = qe.load_code("unrotated_surface:d=5")
    >>> gadget = qe.surgery(code, code.logical("Y0"))
    >>> gadget.added_qubits, gadget.code.k, gadget.target_distance
    (12, 0, 5)
    """
    operators = measurable(require_code(code), operator)
    require_choice("faces", faces, FACES)
    flags = {"split": split, "keep_representative": keep_representative, "prove": prove}
    for name, value in (flags | {"modular": modular}).items():
        if value not in (True, False):
            raise QembedError(f"{name} must be True or False, not {value!r}")
    if modular and edges is not None:
        raise QembedError("modular=True chooses its own edges; leave `edges` out")
    effort = require_integer("effort", effort, minimum=1)
    seed = require_integer("seed", seed, minimum=0)
    limit = max(code.max_weight, code.max_degree, 4) + (1 if is_graphlike(code.stabilizers) else 2)
    limit = limit if max_weight is None else require_integer("max_weight", max_weight, minimum=4)

    # An operator's weight bounds the source's distance, so to keep that weight is always enough.
    ceiling, is_small = int(operators.weights().min()), code.n <= MAX_SEARCHED_QUBITS
    published, trials = code.family.distance, effort * trials_for(code, 500)
    if distance is not None:
        wanted: int | None = require_integer("distance", distance, minimum=1)
    elif published is None and is_small:
        wanted = _searched_distance(code, ceiling, trials, seed)
    else:
        wanted = published
    target = min(wanted or ceiling, code.n)
    planner = Planner(
        code,
        operators,
        target,
        published_distance=published or 0,
        family_edges=code.family.edges,
        max_weight=limit,
        effort=effort,
        seed=seed,
        **flags,
    )
    if edges is not None:
        plan = _with_edges(planner, edges)
    elif modular and (labels := qubit_blocks(code)).any():
        plan = modular_plan(planner, labels, FACE_WEIGHT if faces == "parsimonious" else limit)
    else:
        plan = planner.searched()
    if prove and plan.evidence != "expansion":
        remedy = "lighten the operator" if edges is None else "add edges, or leave `edges` out"
        raise QembedError(
            f"prove=True, but the graph could not be shown to have min({target}, smaller side) "
            f"edges across every cut; {remedy}"
        )
    ancilla = plan.ancilla
    if faces == "parsimonious":  # it only adds edges, so every cut keeps what it had
        ancilla = with_parsimonious_faces(ancilla.skeleton, ancilla.edges)
        plan = plan._replace(witness=None)
    gadget = assemble(ancilla, assume_exact=not is_small)
    if max_weight is not None and (heaviest := max(ancilla.loads, default=0)) > max_weight:
        _warn(f"max_weight is {max_weight}, but the gadget has a weight or degree of {heaviest}")

    kept, is_proved = wanted, plan.evidence in ("expansion", "enumeration")
    if wanted and distance is None:  # a lighter representative corrects a searched distance
        kept = wanted = min(wanted, int(ancilla.skeleton.operators.weights().min()))
    # A proof holds up to the source's distance, which the caller's target may exceed.
    if plan.evidence == "none" or (distance is not None and plan.evidence != "search"):
        found = _lightest(gadget_faults(gadget)[0], plan.witness or wanted or target, trials, seed)
        kept = found if wanted or found < target else None
    if wanted and kept and kept < wanted:
        remedy = "add to `edges`, or leave them out" if edges is not None else "raise `effort`"
        remedy = "no graph can raise the code's own distance" if is_proved else remedy
        _warn(f"the gadget has distance at most {kept}, below the target of {wanted}; {remedy}")
    elif plan.evidence == "none" and not is_small:
        _warn(
            f"the gadget's distance is not proved, and a code "
            f"of {code.n:,} qubits is searched only in part"
            + (f", which found a fault of weight {kept}" if kept and not wanted else "")
            + "; prove=True gives a proof"
        )
    return replace(
        gadget,
        target_distance=kept,
        proved_up_to=target if is_proved else None,
        expansion=target if plan.evidence == "expansion" else None,
    )


@lru_cache(maxsize=64)  # a program measures many operators of one code
def _searched_distance(code: StabilizerCode, below: int, trials: int, seed: int) -> int:
    return _lightest(code_faults(code)[0], below, trials, seed)


def _lightest(model: FaultModel, below: int, trials: int, seed: int) -> int:
    """The weight of the lightest logical fault found, or `below` if none is lighter."""
    found = find_witnesses(model, below=below, trials=trials, seed=seed)
    return len(found[0]) if found else below


def _with_edges(planner: Planner, pairs: Iterable[Sequence[int]]) -> Plan:
    skeleton = build_skeleton(planner.code, planner.operators, split=planner.split)
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        raise QembedError(f"edges must be a list of pairs of qubits, not {pairs!r}")
    extra = [joined for pair in pairs for joined in _joining(skeleton, pair)]
    return planner.given(skeleton, connected(skeleton.owners, skeleton.bare_edges() + extra))


def _joining(skeleton: Skeleton, pair: Sequence[int]) -> list[Edge]:
    ends = list(pair) if isinstance(pair, Iterable) else []
    if len(ends) != 2:
        raise QembedError(f"edges must be a list of pairs of qubits, but one item is {pair!r}")
    first, second = (require_integer("a qubit in edges", end, minimum=0) for end in ends)
    joined = skeleton.joining(first, second) if first != second else []
    if not joined:
        support = sorted(set(skeleton.qubits))
        listed = ", ".join(map(str, support[:30])) + ", ..." * (len(support) > 30)
        raise QembedError(
            f"the edge ({first}, {second}) does not join two qubits of one operator; "
            f"the qubits measured are {listed}"
        )
    return joined


def _warn(message: str) -> None:
    warnings.warn(message, QembedWarning, stacklevel=3)
