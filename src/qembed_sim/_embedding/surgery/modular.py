"""Modular surgery: a gadget in each block, and bridges between them. `bridges.py` has the proof."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.blocks import block_code, restricted
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.surgery.bridges import Module, choose_port, port_holds
from qembed_sim._embedding.surgery.cuts import PROOF_BUDGET
from qembed_sim._embedding.surgery.graphs import degrees
from qembed_sim._embedding.surgery.planner import Evidence, Plan, Planner
from qembed_sim._embedding.surgery.skeleton import Edge, Skeleton, edge


class _Share(NamedTuple):
    """What is measured in one block."""

    qubits: Array
    owners: Array  # the operators that have a factor here
    planner: Planner  # on the block as a code of its own, for those factors


def modular_plan(planner: Planner, labels: Array, max_face: int) -> Plan:
    """Each operator's graph has a piece in every block that it touches, bridged to the next."""
    shares, negative = _shares(planner, labels)
    modules = {block: _module(share.planner) for block, share in shares.items()}
    budget = PROOF_BUDGET * planner.effort
    while True:
        operators = _joined(planner.code.n, shares, modules, negative)
        skeleton = planner.skeleton(operators, labels)
        edges, ports = _bridged(skeleton, modules, planner, max_face)
        weak = {block for block, port in ports if port_holds(modules[block], port, budget) is False}
        if not weak:
            evidence = joint_evidence(modules, ports, planner.target, budget)
            return Plan(planner.finish(skeleton, edges), evidence)
        modules |= {block: _module(replace(shares[block].planner, prove=True)) for block in weak}


def joint_evidence(
    modules: dict[int, Module], ports: list[tuple[int, frozenset[int]]], target: int, budget: int
) -> Evidence:
    """What the blocks' gadgets and their ports prove together."""
    found = {module.evidence for module in modules.values()}
    if found == {"expansion"} and all(len(port) >= target for _, port in ports):
        return "expansion"
    is_proved = found <= {"expansion", "enumeration"} and all(
        port_holds(modules[block], port, budget) for block, port in ports
    )
    return "enumeration" if is_proved else "none"


def are_measurable(code: StabilizerCode, factors: PauliTable) -> bool:
    """Whether the factors in a block commute and are independent, as the operators themselves."""
    is_independent = gf2.rank(factors.anticommutation(code.basis)) == len(factors)
    return is_independent and not factors.anticommutation(factors).nnz


def chains(skeleton: Skeleton, modules: dict[int, Module]) -> Iterator[list[list[int]]]:
    """For each operator, its vertices block by block, in the order in which bridges join them.

    A factor that is a stabilizer may be too light for a whole bridge, so those come last.
    """
    pieces: dict[int, list[tuple[bool, int, list[int]]]] = {}
    for block, module in modules.items():
        own = skeleton.vertices_in(block)
        classes = module.skeleton.operators.anticommutation(module.skeleton.code.basis)
        for factor, weight in enumerate(sparse.row_weights(classes)):
            vertices = own[module.skeleton.owners == factor].tolist()
            owner = int(skeleton.owners[vertices[0]])
            pieces.setdefault(owner, []).append((weight == 0, block, vertices))
    for owner in sorted(pieces):
        yield [vertices for _, _, vertices in sorted(pieces[owner])]


def local_port(skeleton: Skeleton, port: list[int]) -> tuple[int, frozenset[int]]:
    """A port's block, and its vertices in the block's numbering."""
    block = int(skeleton.blocks[port[0]])
    return block, frozenset(np.searchsorted(skeleton.vertices_in(block), port).tolist())


def _shares(planner: Planner, labels: Array) -> tuple[dict[int, _Share], Array]:
    """Each block's factors, taken as positive, and the sign that this leaves to each operator."""
    operators, negative, shares = planner.operators, planner.operators.negative.copy(), {}
    for block in np.unique(labels[operators.letters.indices]).tolist():
        qubits = np.flatnonzero(labels == block)
        code = block_code(planner.code, qubits)
        factors = PauliTable.positive(restricted(operators, qubits).matrix)
        is_kept = factors.weights() > 0
        if not planner.keep_representative:  # a factor that is a stabilizer is only a sign
            is_kept = sparse.row_weights(factors.anticommutation(code.basis)) > 0
            checks = gf2.express(factors.take(~is_kept).matrix, code.stabilizers.matrix)
            negative[~is_kept] ^= code.stabilizers.products(checks).negative
        if is_kept.any():
            own = replace(
                planner,
                code=code,
                operators=factors.take(is_kept),
                family_edges=_renumbered(planner.family_edges, qubits),
            )
            shares[block] = _Share(qubits, np.flatnonzero(is_kept), own)
    touched = [[b for b in shares if row in shares[b].owners] for row in range(len(operators))]
    bridges = [Counter(itertools.chain(*itertools.pairwise(blocks))) for blocks in touched]
    for block, share in shares.items():
        most = max(ends[block] for ends in bridges)
        shares[block] = share._replace(planner=replace(share.planner, bridges=most))
    return shares, negative


def _renumbered(pairs: tuple[Edge, ...], qubits: Array) -> tuple[Edge, ...]:
    place = {qubit: index for index, qubit in enumerate(qubits.tolist())}
    return tuple((place[a], place[b]) for a, b in pairs if a in place and b in place)


@lru_cache(maxsize=256)  # equal blocks, and a program's operators, often have equal factors
def _module(planner: Planner) -> Module:
    factors = planner.operators
    if (len(factors) == 1 and planner.prove) or are_measurable(planner.code, factors):
        plan = replace(planner).searched()  # a copy, so that the cache keeps none of its tables
        return Module(plan.ancilla.skeleton, plan.ancilla.edges, plan.evidence)
    # No one gadget measures these factors. Expansion adds up over graphs, whatever they measure.
    parts = [
        _module(replace(planner, operators=factors[row : row + 1], prove=True))
        for row in range(len(factors))
    ]
    edges, start = [], 0
    for part in parts:
        edges += [(start + a, start + b) for a, b in part.edges]
        start += part.skeleton.size
    skeleton = planner.skeleton(PauliTable.stack([part.skeleton.operators for part in parts]))
    is_proved = all(part.evidence == "expansion" for part in parts)
    return Module(skeleton, edges, "expansion" if is_proved else "none")


def _joined(
    n: int, shares: dict[int, _Share], modules: dict[int, Module], negative: Array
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
    skeleton: Skeleton, modules: dict[int, Module], planner: Planner, max_face: int
) -> tuple[list[Edge], list[tuple[int, frozenset[int]]]]:
    """The whole graph, with the edges between blocks last, and each bridge's two ports."""
    inner: list[Edge] = []
    for block, module in modules.items():
        own = skeleton.vertices_in(block).tolist()
        inner += [(own[a], own[b]) for a, b in module.edges]
    lacking = sorted({pair for _, pair in skeleton.defects}.difference(inner))
    inner += [pair for pair in lacking if not skeleton.is_crossing(pair)]
    foreign = [vertex for vertex, pair in skeleton.defects if vertex not in pair]
    free = planner.max_weight - 1 - np.bincount(foreign, minlength=skeleton.size)

    crossing: list[Edge] = []
    ports = []
    for chain in chains(skeleton, modules):
        for ends in itertools.pairwise(chain):
            size, rows = min(planner.target, *map(len, ends)), []
            for vertices in ends:
                room = (free - degrees(skeleton.size, inner + crossing)).tolist()
                port, added = choose_port(vertices, inner, room, size, max_face)
                inner += added
                rows.append(port)
            crossing += itertools.starmap(edge, zip(*rows, strict=True))
            ports += [local_port(skeleton, port) for port in rows]
    # Operators whose factors anticommute need a defect edge between the blocks.
    crossing += [pair for pair in lacking if skeleton.is_crossing(pair) and pair not in crossing]
    return inner + crossing, ports
