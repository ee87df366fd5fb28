"""Graphs from outside: the caller's edges, a whole graph as in `gadget.edges`, or a stored gadget.

A whole graph is a bare list of pairs, which may have been typed. So the split form, the bridges and
the edges that only cut long faces are recognized from the list itself. What a stored gadget says of
its distance is proved again, and never believed.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.blocks import qubit_blocks, trials_for
from qembed_sim._embedding.embedding import Gadget, gadget_faults
from qembed_sim._embedding.surgery.cells import AncillaGraph, with_parsimonious_faces
from qembed_sim._embedding.surgery.designer import (
    PROVED,
    Designer,
    GraphDesign,
    Proof,
    weight_limit,
)
from qembed_sim._embedding.surgery.graphs import Edge, components, connected, edge
from qembed_sim._embedding.surgery.modular import bridged_evidence, has_bridges
from qembed_sim._embedding.surgery.skeleton import Skeleton, build_skeleton
from qembed_sim._faults.search import find_witnesses
from qembed_sim._support.errors import QembedError, require_integer

_MAX_CUTTING_EDGES = 200  # that are recognised at the end of a given graph
_SLACK = 8  # once so many edges were dropped that no face asks for, the rest cut no face either
_LARGE = 50_000  # vertices times edges; finding the faces of a larger graph is slow


def design_with_edges(designer: Designer, pairs: Iterable[Sequence[int]]) -> GraphDesign:
    """The bare graph, and an edge for each pair of qubits."""
    skeleton = build_skeleton(designer.code, designer.operators, split=designer.split)
    extra = [
        joined for pair in _pairs(pairs, "edges", "qubit") for joined in _joining(skeleton, pair)
    ]
    edges = connected(skeleton.owners, skeleton.bare_edges() + extra)
    return GraphDesign(
        designer.finish(skeleton, edges, cut=False), *designer.proof(skeleton, edges)
    )


def design_with_graph(
    designer: Designer, graph: Iterable[Sequence[int]], *, modular: bool, parsimonious: bool
) -> GraphDesign:
    """This very graph. If `surgery` made it, it gets the same faces again."""
    edges = [edge(*pair) for pair in _pairs(graph, "graph", "vertex")]
    designer = replace(designer, split=designer.split or _is_split(designer, edges))
    skeleton = _skeleton(designer, edges, modular=modular)
    has_copies = _require_graph(skeleton, edges) > skeleton.size
    ancilla = None
    if parsimonious or has_copies:
        ancilla = _before_parsimonious_faces(skeleton, edges)
    if ancilla is None and parsimonious:
        if has_copies:
            raise QembedError(
                'faces="parsimonious" needs a graph on the operators\' own vertices, 0 to '
                f"{skeleton.size - 1}; drop the other vertices, or leave `faces` out"
            )
        ancilla = with_parsimonious_faces(skeleton, edges)
    if ancilla is None and not has_copies:
        ancilla = _before_cutting(skeleton, edges, designer.finish)
    evidence, witness = _graph_proof(designer, skeleton, edges)
    ancilla = ancilla or designer.finish(skeleton, edges, cut=False)
    return GraphDesign(ancilla, evidence, witness if ancilla.edges == edges else None)


def with_proof_again(gadget: Gadget, effort: int) -> Gadget:
    """The gadget without any claim of a proof that cannot be made within the effort."""
    target, code = gadget.proved_up_to, gadget.source
    edges = [(ends[0], ends[1]) for ends in gadget.edges if len(ends) == 2]
    if target is None or len(edges) < len(gadget.edges):
        return replace(gadget, proved_up_to=None, expansion=None)
    designer = Designer(code, gadget.cone.measured, target, weight_limit(code), effort=effort)
    skeleton = _stored_skeleton(designer, gadget.cone.gluing, edges)
    if skeleton is None:
        return replace(gadget, proved_up_to=None, expansion=None)
    evidence, witness = _graph_proof(designer, skeleton, edges)
    # A proof holds only up to the code's distance, so a light fault is no refutation by itself.
    if witness is not None and witness < (gadget.target_distance or 0):
        raise _too_light(gadget, witness)
    return replace(
        gadget,
        proved_up_to=target if evidence in PROVED else None,
        expansion=target if evidence == "expansion" and gadget.expansion == target else None,
    )


def require_target_distance(gadget: Gadget) -> None:
    """Refuse a gadget in which a search finds a logical fault below its `target_distance`."""
    if gadget.target_distance is not None:
        model, trials = gadget_faults(gadget)[0], trials_for(gadget.source, 500)
        witnesses = find_witnesses(model, below=gadget.target_distance, trials=trials)
        if witnesses:
            raise _too_light(gadget, len(witnesses[0]))


def _too_light(gadget: Gadget, weight: int) -> QembedError:
    return QembedError(
        f'"target_distance" is {gadget.target_distance}, but the gadget has a logical fault of '
        f"weight {weight} or less; correct it, or set it to null"
    )


def _graph_proof(designer: Designer, skeleton: Skeleton, edges: list[Edge]) -> Proof:
    """What can be proved of a graph. Vertices without data only add to cuts, and are left out."""
    own = [pair for pair in edges if pair[1] < skeleton.size]
    if np.ptp(skeleton.blocks):
        evidence = bridged_evidence(designer, skeleton, own)
        if evidence != "none":
            return evidence, None
    evidence, witness = designer.proof(skeleton, own)
    return evidence, witness if own == edges else None


def _stored_skeleton(designer: Designer, gluing: PauliTable, edges: list[Edge]) -> Skeleton | None:
    """The skeleton whose vertices have this gluing, but for those that have none."""
    is_split = gluing.letters.nnz > designer.operators.letters.nnz  # a split Y has two vertices
    skeleton = _skeleton(replace(designer, split=is_split), edges, modular=False)
    if skeleton.gluing == gluing[: skeleton.size] and not gluing[skeleton.size :].matrix.nnz:
        return skeleton
    return None


def _skeleton(designer: Designer, edges: list[Edge], *, modular: bool) -> Skeleton:
    """A graph that lists its bridges first, as a modular gadget does, is taken to be modular."""
    by_block = designer.skeleton(designer.operators, qubit_blocks(designer.code))
    own = [pair for pair in edges if pair[1] < by_block.size]
    if modular or has_bridges(designer, by_block, own):
        return by_block
    return designer.skeleton(designer.operators)


def _is_split(designer: Designer, edges: list[Edge]) -> bool:
    """Whether the graph has the vertices of the split form, and fits its checks no worse."""
    whole, split = (
        build_skeleton(designer.code, designer.operators, split=form) for form in (False, True)
    )
    size, present = max((b for _, b in edges), default=0) + 1, set(edges)
    twins = {pair for vertex, pair in split.defects if vertex in pair}
    if size < split.size or not twins <= present:
        return False
    # Any further vertices leave it open which of the first ones are the operators'.
    whole_lacks, split_lacks = (len({*form.bare_edges()} - present) for form in (whole, split))
    return size == split.size or split_lacks <= whole_lacks


def _require_graph(skeleton: Skeleton, edges: list[Edge]) -> int:
    """The number of vertices, unless the graph has other pieces than one for each operator."""
    layout = (
        f"the operators have vertices 0 to {skeleton.size - 1}: one for each qubit in order (two "
        "for a Y in the split form), operator after operator"
    )
    used = {vertex for pair in edges for vertex in pair}
    size = max(skeleton.size, max(used, default=0) + 1)
    skipped = next((v for v in range(skeleton.size, size) if v not in used), None)
    if skipped is not None:
        raise QembedError(
            f"graph names vertex {size - 1} but not {skipped}; {layout}. Further vertices touch no "
            "data, and follow without gaps. To name qubits instead of vertices, use `edges`"
        )
    seen: dict[int, int] = {}
    for piece in components(size, edges):
        owners = skeleton.owners[[vertex for vertex in piece if vertex < skeleton.size]].tolist()
        if len(set(owners)) > 1:
            raise QembedError(
                f"graph joins operators {owners[0]} and {owners[-1]}, but each needs a graph of "
                f"its own; {layout}"
            )
        if not owners or owners[0] in seen:
            other = seen[owners[0]] if owners else 0
            raise QembedError(
                f"graph has no path from vertex {other} to vertex {piece[0]}, so it would measure "
                f"its pieces one by one; join them: {layout}"
            )
        seen[owners[0]] = piece[0]
    return size


def _before_cutting(
    skeleton: Skeleton, edges: list[Edge], finish: Callable[[Skeleton, list[Edge]], AncillaGraph]
) -> AncillaGraph | None:
    """The ancilla whose long faces were cut by the last edges, if there is one."""
    slack = _SLACK if skeleton.size * len(edges) <= _LARGE else 0
    found = None
    for prefix in _prefixes(skeleton, edges[:-1]):
        ancilla = finish(skeleton, prefix)
        if len(ancilla.edges) + slack < len(edges):
            break
        if ancilla.edges == edges:
            found = ancilla
    return found


def _before_parsimonious_faces(skeleton: Skeleton, edges: list[Edge]) -> AncillaGraph | None:
    """The parsimonious cone that has these edges, if there is one."""
    own = list(itertools.takewhile(lambda pair: pair[1] < skeleton.size, edges))
    found = None
    for prefix in _prefixes(skeleton, own):  # the last to fit has the fewest edges
        ancilla = with_parsimonious_faces(skeleton, prefix)
        if ancilla.edges == edges:
            found = ancilla
    return found


def _prefixes(skeleton: Skeleton, edges: list[Edge]) -> Iterator[list[Edge]]:
    """The edges, and ever fewer of them while they connect each operator's vertices."""
    for dropped in range(min(len(edges), _MAX_CUTTING_EDGES)):
        prefix = edges[: len(edges) - dropped]
        if len(components(skeleton.size, prefix)) > len(skeleton.operators):
            return
        yield prefix


def _pairs(given: Iterable[Sequence[int]], option: str, item: str) -> list[Edge]:
    wanted = f"{option} must be a list of pairs of {'qubits' if item == 'qubit' else 'vertices'}"
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise QembedError(f"{wanted}, not {given!r}")
    pairs = []
    for pair in given:
        ends = list(pair) if isinstance(pair, Iterable) else []
        if len(ends) != 2:
            raise QembedError(f"{wanted}, but one item is {pair!r}")
        first, second = (require_integer(f"a {item} in {option}", end, minimum=0) for end in ends)
        if first == second:
            raise QembedError(f"the edge ({first}, {second}) does not join two different ends")
        pairs.append((first, second))
    return pairs


def _joining(skeleton: Skeleton, pair: Edge) -> list[Edge]:
    joined = skeleton.joining(*pair)
    if not joined:
        support = sorted(set(skeleton.qubits))
        listed = ", ".join(map(str, support[:30]))
        if len(support) > 30:
            listed += ", ..."
        raise QembedError(
            f"the edge {pair} does not join two qubits of one operator; "
            f"the qubits measured are {listed}"
        )
    return joined
