"""Modular surgery: a gadget in each block, and bridges between them. `bridges.py` has the proof."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.blocks import (
    block_code,
    outcome_distances,
    qubit_blocks,
    restricted,
    unequal_distances,
)
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.surgery.bridges import BlockGadget, choose_port, port_holds
from qembed_sim._embedding.surgery.cuts import PROOF_BUDGET
from qembed_sim._embedding.surgery.designer import PROVED, Designer, Evidence, GraphDesign
from qembed_sim._embedding.surgery.graphs import Edge, components, degrees, edge
from qembed_sim._embedding.surgery.skeleton import Skeleton

Port: TypeAlias = tuple[int, frozenset[int]]  # a block, and vertices in the block's numbering


class _BlockShare(NamedTuple):
    """What is measured in one block."""

    qubits: Array
    owners: Array  # the operators that have a factor here
    designer: Designer  # on the block as a code of its own, for those factors


def with_block_targets(designer: Designer) -> Designer:
    """The designer with a target for each block, if a weak one would expose a strong one.

    A fault that harms a block's other logical qubits is one of that block's own gadget. So a block
    that has any keeps its distance. The rest need only that of the outcomes that rest on them, and
    an outcome is as strong as the weakest block that its operator touches.
    """
    code, distances = designer.code, unequal_distances(designer.code)
    if distances is None:
        return designer
    labels, operators = qubit_blocks(code), designer.operators
    outcomes = outcome_distances(distances, operators)
    weakest = min(outcomes)
    targets = np.full(code.n, weakest)
    for outcome, touched in zip(outcomes, sparse.supports(operators.letters), strict=True):
        for block in np.unique(labels[touched]):
            qubits = np.flatnonzero(labels == block)
            has_others = block_code(code, qubits).k > 1
            targets[qubits] = np.maximum(
                targets[qubits], distances[qubits] if has_others else outcome
            )
    if targets.max() <= designer.target:
        return designer
    return replace(designer, target=weakest, block_targets=tuple(targets.tolist()))


def modular_design(designer: Designer, labels: Array, max_face: int) -> GraphDesign:
    """Each operator's graph has a piece in every block that it touches, bridged to the next."""
    shares, negative = _shares(designer, labels)
    modules = {block: _module(share.designer) for block, share in shares.items()}
    targets = {block: share.designer.target for block, share in shares.items()}
    budget = PROOF_BUDGET * designer.effort
    while True:
        operators = _joined(designer.code.n, shares, modules, negative)
        skeleton = designer.skeleton(operators, labels)
        edges, ports = _bridged(skeleton, modules, targets, designer.max_weight, max_face)
        weak = {block for block, port in ports if port_holds(modules[block], port, budget) is False}
        if not weak:
            evidence = _joint_evidence(modules, ports, designer.target, budget)
            return GraphDesign(designer.finish(skeleton, edges), evidence)
        modules |= {block: _module(replace(shares[block].designer, prove=True)) for block in weak}


def has_bridges(designer: Designer, skeleton: Skeleton, edges: list[Edge]) -> bool:
    """Whether a graph lists whole bridges first, and is connected within each block."""
    leading = list(itertools.takewhile(skeleton.is_crossing, edges))
    inner = [pair for pair in edges if not skeleton.is_crossing(pair)]
    pieces = len({*zip(skeleton.owners.tolist(), skeleton.blocks.tolist(), strict=True)})
    if not leading or len(components(skeleton.size, inner)) > pieces:
        return False
    return _ports_in(skeleton, leading, designer.target) is not None


def bridged_evidence(designer: Designer, skeleton: Skeleton, edges: list[Edge]) -> Evidence:
    """What can be proved block by block of a given graph."""
    ports, budget = _ports_in(skeleton, edges, designer.target), PROOF_BUDGET * designer.effort
    if ports is None:
        return "none"
    modules = {}
    kept = replace(designer, keep_representative=True, split=skeleton.is_split)
    for block, (_, _, own) in _shares(kept, qubit_blocks(designer.code))[0].items():
        local = own.skeleton(own.operators)
        inner = list(_renumbered(edges, skeleton.vertices_in(block)))
        if _are_measurable(own.code, own.operators):
            evidence = own.proof(local, inner)[0]
        else:
            evidence = "expansion" if own.expands(local, inner, budget) else "none"
        modules[block] = BlockGadget(local, inner, evidence)
    return _joint_evidence(modules, ports, designer.target, budget)


def _joint_evidence(
    modules: dict[int, BlockGadget], ports: list[Port], target: int, budget: int
) -> Evidence:
    """What the blocks' gadgets and their ports prove together."""
    found = {module.evidence for module in modules.values()}
    if found == {"expansion"} and all(len(port) >= target for _, port in ports):
        return "expansion"
    is_proved = found <= set(PROVED) and all(
        port_holds(modules[block], port, budget) for block, port in ports
    )
    return "enumeration" if is_proved else "none"


def _are_measurable(code: StabilizerCode, factors: PauliTable) -> bool:
    """Whether the factors in a block commute and are independent, as the operators themselves."""
    is_independent = gf2.rank(factors.anticommutation(code.basis)) == len(factors)
    return is_independent and not factors.anticommutation(factors).nnz


def _bridge_ends(skeleton: Skeleton) -> Iterator[tuple[list[int], list[int]]]:
    """For each bridge, one operator's vertices in the two blocks that it joins.

    A factor that is a stabilizer may be too light for a whole bridge, so those blocks come last.
    """
    keys, pieces = np.unique([skeleton.owners, skeleton.blocks], axis=1, return_inverse=True)
    members = sparse.from_entries(
        pieces.ravel(), range(skeleton.size), (len(keys.T), skeleton.size)
    )
    factors = PauliTable.positive(sparse.multiply(members, skeleton.gluing.matrix))
    is_trivial = sparse.row_weights(factors.anticommutation(skeleton.code.basis)) == 0
    vertices = sparse.supports(members)
    for first, second in itertools.pairwise(np.lexsort((is_trivial, keys[0])).tolist()):
        if keys[0, first] == keys[0, second]:
            yield vertices[first], vertices[second]


def _ports_in(skeleton: Skeleton, edges: list[Edge], target: int) -> list[Port] | None:
    """The ports of the bridges among these edges, or None if a bridge lacks edges."""
    ports = []
    for left, right in _bridge_ends(skeleton):
        size, free = min(target, len(left), len(right)), (set(left), set(right))
        pairs: list[Edge] = []
        for pair in edges:
            for a, b in (pair, pair[::-1]):
                if a in free[0] and b in free[1] and len(pairs) < size:
                    pairs.append((a, b))
                    free[0].remove(a)
                    free[1].remove(b)
        if len(pairs) < size:
            return None
        ports += [_local_port(skeleton, list(port)) for port in zip(*pairs, strict=True)]
    return ports


def _local_port(skeleton: Skeleton, port: list[int]) -> Port:
    block = int(skeleton.blocks[port[0]])
    return block, frozenset(np.searchsorted(skeleton.vertices_in(block), port).tolist())


def _shares(designer: Designer, labels: Array) -> tuple[dict[int, _BlockShare], Array]:
    """Each block's factors, taken as positive, and the sign that this leaves to each operator."""
    operators, negative, shares = designer.operators, designer.operators.negative.copy(), {}
    for block in np.unique(labels[operators.letters.indices]).tolist():
        qubits = np.flatnonzero(labels == block)
        code = block_code(designer.code, qubits)
        factors = PauliTable.positive(restricted(operators, qubits).matrix)
        is_kept = factors.weights() > 0
        if not designer.keep_representative:  # a factor that is a stabilizer is only a sign
            is_kept = sparse.row_weights(factors.anticommutation(code.basis)) > 0
            checks = gf2.express(factors.take(~is_kept).matrix, code.stabilizers.matrix)
            negative[~is_kept] ^= code.stabilizers.products(checks).negative
        if is_kept.any():
            own = replace(
                designer,
                code=code,
                operators=factors.take(is_kept),
                family_edges=_renumbered(designer.family_edges, qubits),
            )
            if designer.block_targets:
                own = replace(own, target=designer.block_targets[qubits[0]], block_targets=())
            shares[block] = _BlockShare(qubits, np.flatnonzero(is_kept), own)
    touched = [[b for b in shares if row in shares[b].owners] for row in range(len(operators))]
    bridges = [Counter(itertools.chain(*itertools.pairwise(blocks))) for blocks in touched]
    for block, share in shares.items():
        most = max(ends[block] for ends in bridges)
        shares[block] = share._replace(designer=replace(share.designer, bridges=most))
    return shares, negative


def _renumbered(pairs: Iterable[Edge], kept: Array) -> tuple[Edge, ...]:
    """The pairs within `kept`, by their places there."""
    place = {item: index for index, item in enumerate(kept.tolist())}
    return tuple((place[a], place[b]) for a, b in pairs if a in place and b in place)


@lru_cache(maxsize=256)  # equal blocks, and a program's operators, often have equal factors
def _module(designer: Designer) -> BlockGadget:
    factors = designer.operators
    if (len(factors) == 1 and designer.prove) or _are_measurable(designer.code, factors):
        design = replace(designer).searched()  # a copy, so that the cache keeps none of its tables
        return BlockGadget(design.ancilla.skeleton, design.ancilla.edges, design.evidence)
    # No one gadget measures these factors. Expansion adds up over graphs, whatever they measure.
    parts = [
        _module(replace(designer, operators=factors[row : row + 1], prove=True))
        for row in range(len(factors))
    ]
    edges, start = [], 0
    for part in parts:
        edges += [(start + a, start + b) for a, b in part.edges]
        start += part.skeleton.size
    skeleton = designer.skeleton(PauliTable.stack([part.skeleton.operators for part in parts]))
    is_proved = all(part.evidence == "expansion" for part in parts)
    return BlockGadget(skeleton, edges, "expansion" if is_proved else "none")


def _joined(
    n: int, shares: dict[int, _BlockShare], modules: dict[int, BlockGadget], negative: Array
) -> PauliTable:
    """The operators, as products of the representatives that the blocks chose."""
    rows, columns, negative = [], [], negative.copy()
    for block, (qubits, owners, _) in shares.items():
        factors = modules[block].skeleton.operators
        entries = factors.matrix.tocoo()
        rows.append(owners[entries.row])
        columns.append(np.concatenate([qubits, n + qubits])[entries.col])
        negative[owners] ^= factors.negative
    shape = len(negative), 2 * n
    return PauliTable(sparse.from_entries(np.hstack(rows), np.hstack(columns), shape), negative)


def _bridged(
    skeleton: Skeleton,
    modules: dict[int, BlockGadget],
    targets: dict[int, int],
    max_weight: int,
    max_face: int,
) -> tuple[list[Edge], list[Port]]:
    """The whole graph, with the edges between blocks first, and each bridge's two ports."""
    inner: list[Edge] = []
    for block, module in modules.items():
        own = skeleton.vertices_in(block).tolist()
        inner += [(own[a], own[b]) for a, b in module.edges]
    lacking = sorted({pair for _, pair in skeleton.defects}.difference(inner))
    inner += [pair for pair in lacking if not skeleton.is_crossing(pair)]
    foreign = [vertex for vertex, pair in skeleton.defects if vertex not in pair]
    free = max_weight - 1 - np.bincount(foreign, minlength=skeleton.size)

    crossing: list[Edge] = []
    ports = []
    for ends in _bridge_ends(skeleton):
        target = min(targets[int(skeleton.blocks[vertices[0]])] for vertices in ends)
        size, rows = min(target, *map(len, ends)), []
        for vertices in ends:
            room = (free - degrees(skeleton.size, inner + crossing)).tolist()
            port, added = choose_port(vertices, inner, room, size, max_face)
            inner += added
            rows.append(port)
        crossing += itertools.starmap(edge, zip(*rows, strict=True))
        ports += [_local_port(skeleton, port) for port in rows]
    # Operators whose factors anticommute need a defect edge between the blocks.
    crossing += [pair for pair in lacking if skeleton.is_crossing(pair) and pair not in crossing]
    return crossing + inner, ports
