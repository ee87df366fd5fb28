"""Surgery: measuring logical operators through the symplectic cone."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from qembed_sim._algebra.paulis import PauliLike
from qembed_sim._codes.blocks import qubit_blocks, trials_for
from qembed_sim._codes.stabilizer_code import (
    StabilizerCode,
    code_faults,
    is_subsystem,
    require_code,
)
from qembed_sim._embedding.embedding import Gadget, gadget_faults, measurable
from qembed_sim._embedding.surgery.cells import gadget_of, with_parsimonious_faces
from qembed_sim._embedding.surgery.designer import (
    MAX_SEARCHED_QUBITS,
    PROVED,
    Designer,
    GraphDesign,
    weight_limit,
)
from qembed_sim._embedding.surgery.given import design_with_edges, design_with_graph
from qembed_sim._embedding.surgery.modular import modular_design, with_block_targets
from qembed_sim._embedding.surgery.parsimonious import FACE_WEIGHT
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._support.errors import QembedError, Shortfall, require_choice, require_integer, warn
from qembed_sim._support.progress import working

FACES = ("cycles", "parsimonious")
_TRIALS = 500  # of a search for the distance of the code, or of the gadget


def surgery(
    code: StabilizerCode,
    operator: PauliLike | Iterable[PauliLike],
    *,
    split: bool = False,
    keep_representative: bool = False,
    edges: Iterable[Sequence[int]] | None = None,
    graph: Iterable[Sequence[int]] | None = None,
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
    short or could not be checked, and if the gadget exceeds `max_weight`. The ancillas are
    numbered after the data qubits.

    Args:
        code: The data code. In a subsystem code, the operator must be a bare logical.
        operator: A signed Pauli on the physical qubits, or a list of commuting, independent ones.
        split: Use the paper's form, in which a Y has two vertices joined by a defect edge.
        keep_representative: Measure the operator as it is, and not a lighter product of it with
            stabilizers. Both have the same outcome; `gadget.operators` says which was taken.
        edges: Pairs of qubits of the operator to join, in place of searched edges; the
            representative is then kept. `[]` gives the paper's bare graph, connected.
        graph: All the edges, as pairs of vertices in the form of `gadget.edges`; the
            representative is then kept. `surgery(code, g.operators, graph=g.edges)` rebuilds g.
        modular: Build a gadget in each block that an operator touches, and join them by bridges.
            The blocks are the sets of qubits that checks connect, as in `a + b`.
        prove: Demand a graph whose expansion alone proves that the distance is kept.
        faces: "cycles" for a short cycle basis, or "parsimonious" for the parsimonious cone, with
            faces of weight at most 5 and bounded degrees.
        distance: The distance to keep; by default the family's, or a searched upper bound. The
            default keeps a strong block's own distance for the logical qubits that are not
            measured, by a modular gadget.
        max_weight: The limit on the weight of each check that the merge adds or changes, and on
            each ancilla's degree. The default is max(code.max_weight, code.max_degree, 4), plus 1
            if matching can decode the code and else plus 2. A lower one costs qubits.
        effort: A factor on the length of every search.
        seed: Equal input and seed give an equal gadget.

    Returns:
        The gadget, with the distance that it was found to keep and what of that is proved.

    Raises:
        QembedError: If the operators are not commuting, independent logicals, if an option is
            invalid, or if `prove` is set and no proof was found.

    >>> import qembed_sim as qe
    >>> code = qe.load_code("unrotated_surface:d=5")
    >>> gadget = qe.surgery(code, code.logical("Y0"))
    >>> gadget.added_qubits, gadget.code.k, gadget.target_distance
    (12, 0, 5)
    """
    gadget, shortfalls = build_gadget(
        code,
        operator,
        split=split,
        keep_representative=keep_representative,
        edges=edges,
        graph=graph,
        modular=modular,
        prove=prove,
        faces=faces,
        distance=distance,
        max_weight=max_weight,
        effort=effort,
        seed=seed,
    )
    warn(*shortfalls)
    return gadget


def build_gadget(
    code: StabilizerCode,
    operator: PauliLike | Iterable[PauliLike],
    *,
    split: bool = False,
    keep_representative: bool = False,
    edges: Iterable[Sequence[int]] | None = None,
    graph: Iterable[Sequence[int]] | None = None,
    modular: bool = False,
    prove: bool = False,
    faces: str = "cycles",
    distance: int | None = None,
    max_weight: int | None = None,
    effort: int = 1,
    seed: int = 0,
) -> tuple[Gadget, list[Shortfall]]:
    """What `surgery` gives, and what it would warn of."""
    operators = measurable(require_code(code, or_subsystem=not modular), operator)
    require_choice("faces", faces, FACES)
    flags = {
        "split": split,
        "keep_representative": keep_representative,
        "prove": prove,
        "modular": modular,
    }
    for name, value in flags.items():
        if value not in (True, False):
            raise QembedError(f"{name} must be True or False, not {value!r}")
    if edges is not None and (modular or graph is not None):
        other = "modular=True chooses its own edges" if modular else "`graph` is the whole graph"
        raise QembedError(f"{other}; leave `edges` out")
    effort = require_integer("effort", effort, minimum=1)
    seed = require_integer("seed", seed, minimum=0)
    if max_weight is not None:
        max_weight = require_integer("max_weight", max_weight, minimum=4)
    if distance is not None:
        distance = require_integer("distance", distance, minimum=1)

    # An operator's weight bounds the source's distance, so to keep that weight is always enough.
    ceiling = int(operators.weights().min())
    wanted = distance or code.family.distance
    if wanted is None and code.n <= MAX_SEARCHED_QUBITS:
        wanted = _searched_distance(code, ceiling, effort * trials_for(code, _TRIALS), seed)
    designer = Designer(
        code,
        operators,
        target=min(wanted or ceiling, code.n),
        max_weight=max_weight or weight_limit(code),
        published_distance=code.family.distance or 0,
        family_edges=code.family.edges,
        split=split,
        keep_representative=keep_representative,
        prove=prove,
        effort=effort,
        seed=seed,
    )
    with working("building the gadget"):
        if distance is None and edges is None and designer.is_small and not is_subsystem(code):
            designer = with_block_targets(designer)
        design = _design(
            designer, edges, graph, modular=modular, parsimonious=faces == "parsimonious"
        )

    option = None  # through which the caller chose edges
    if edges is not None or graph is not None:
        option = "`edges`" if graph is None else "`graph`"
    if prove and design.evidence != "expansion":
        remedy = f"add edges, or leave {option} out" if option else "lighten the operator"
        raise QembedError(
            f"prove=True, but the graph could not be shown to have min({designer.target}, smaller "
            f"side) edges across every cut; {remedy}"
        )
    if wanted and distance is None:  # a lighter representative corrects a searched distance
        wanted = min(wanted, int(design.ancilla.skeleton.operators.weights().min()))
    gadget = _with_claims(designer, design, wanted, is_asked=distance is not None)
    shortfalls = [
        _overweight(design, designer.max_weight, is_default=max_weight is None),
        _lost_distance(gadget, design, wanted, option),
    ]
    return gadget, [each for each in shortfalls if each is not None]


def _with_claims(
    designer: Designer, design: GraphDesign, wanted: int | None, *, is_asked: bool
) -> Gadget:
    """The design's gadget, with the distance that it keeps and what of that is proved."""
    gadget = gadget_of(design.ancilla, assume_exact=not designer.is_small)
    target, kept = designer.target, wanted
    # A proof holds up to the source's distance, which the caller's target may exceed.
    if design.evidence == "none" or (is_asked and design.evidence != "search"):
        below, trials = design.witness or wanted or target, designer.trials(_TRIALS)
        found = _lightest(gadget_faults(gadget)[0], below, trials, designer.seed)
        kept = found if wanted or found < target else None
    return replace(
        gadget,
        target_distance=kept,
        proved_up_to=target if design.evidence in PROVED else None,
        expansion=target if design.evidence == "expansion" else None,
    )


def _overweight(design: GraphDesign, limit: int, *, is_default: bool) -> Shortfall | None:
    heaviest = max(design.ancilla.loads, default=0)
    if heaviest <= limit:
        return None
    message = f"max_weight is {limit}, but the gadget has a weight or degree of {heaviest}"
    if is_default:
        message = f"the default {message}; pass max_weight={heaviest} to allow it"
    return Shortfall(message, is_default_limit=is_default)


def _lost_distance(
    gadget: Gadget, design: GraphDesign, wanted: int | None, option: str | None
) -> Shortfall | None:
    kept, n = gadget.target_distance, gadget.source.n
    if wanted and kept and kept < wanted:
        if design.evidence in PROVED:
            remedy = "no graph can raise the code's own distance"
        elif option:
            remedy = f"add to {option}, or leave them out"
        else:
            remedy = "raise `effort`"
        return Shortfall(
            f"the gadget has distance at most {kept}, below the target of {wanted}; {remedy}"
        )
    if design.evidence == "none" and n > MAX_SEARCHED_QUBITS:
        message = (
            f"the gadget's distance is not proved, and a code of {n:,} qubits is searched "
            "only in part"
        )
        if kept and not wanted:
            message += f", which found a fault of weight {kept}"
        return Shortfall(f"{message}; prove=True gives a proof")
    return None


def _design(
    designer: Designer,
    edges: Iterable[Sequence[int]] | None,
    graph: Iterable[Sequence[int]] | None,
    *,
    modular: bool,
    parsimonious: bool,
) -> GraphDesign:
    if graph is not None:
        return design_with_graph(designer, graph, modular=modular, parsimonious=parsimonious)
    if edges is not None:
        design = design_with_edges(designer, edges)
    elif (modular or designer.block_targets) and (labels := qubit_blocks(designer.code)).any():
        design = modular_design(
            designer, labels, FACE_WEIGHT if parsimonious else designer.max_weight
        )
    else:
        design = designer.searched()
    if parsimonious:  # it only adds edges, so every cut keeps what it had
        ancilla = with_parsimonious_faces(design.ancilla.skeleton, design.ancilla.edges)
        return GraphDesign(ancilla, design.evidence)
    return design


@lru_cache(maxsize=64)  # a program measures many operators of one code
def _searched_distance(code: StabilizerCode, below: int, trials: int, seed: int) -> int:
    return _lightest(code_faults(code)[0], below, trials, seed)


def _lightest(model: FaultModel, below: int, trials: int, seed: int) -> int:
    """The weight of the lightest logical fault found, or `below` if none is lighter."""
    found = find_witnesses(model, below=below, trials=trials, seed=seed)
    return len(found[0]) if found else below
