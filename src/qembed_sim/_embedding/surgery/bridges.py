"""Bridges between the gadgets of different blocks, and the proof that they keep the distance.

A bridge joins b = min(t, either graph's size) vertices of one graph, its port, to as many of the
next. Let each block's gadget keep the distance for the operators' factors there. A lighter fault
then acts on every block as a product of those factors, and it is logical only if it holds some
operator's factor on one side of a bridge and not on the other. In each block, take the side s of
the cut whose Paulis equal the data fault up to stabilizers: the bridge's edges are all cut but for
those with an end in s. So the fault weighs at least b if in each block it weighs as much as s has
vertices in the port. Expansion implies that. Else `CutProver.examine_port` checks it.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from qembed_sim._embedding.surgery.cuts import PATIENCE, CutProver
from qembed_sim._embedding.surgery.designer import MAX_SEARCHED_QUBITS, Evidence
from qembed_sim._embedding.surgery.graphs import Edge, edge, neighbours, path_between
from qembed_sim._embedding.surgery.skeleton import Skeleton

_STARTS = 64  # vertices from which a port is grown


@dataclass(frozen=True, eq=False)
class BlockGadget:
    """One block's gadget, for the operators' factors there, in the block's own numbering."""

    skeleton: Skeleton
    edges: list[Edge]
    evidence: Evidence


@lru_cache(maxsize=256)
def port_holds(module: BlockGadget, port: frozenset[int], budget: int) -> bool | None:
    """Whether a bridge on these vertices keeps the distance; None if that is not settled."""
    skeleton = module.skeleton
    if module.evidence == "expansion":
        return True
    if module.evidence != "enumeration" or skeleton.code.n > MAX_SEARCHED_QUBITS:
        return None
    is_other = [row != skeleton.owners[min(port)] for row in range(len(skeleton.operators))]
    prover = CutProver(skeleton.code, skeleton.operators.take(is_other), len(port))
    verdict = prover.examine_port(
        skeleton, module.edges, sorted(port), patience=PATIENCE, budget=budget
    )
    if verdict.proved:
        return True
    return False if verdict.refuted else None


def choose_port(
    vertices: list[int], edges: list[Edge], room: list[int], size: int, max_face: int
) -> tuple[list[int], list[Edge]]:
    """Vertices in a row for a bridge, and the edges to add so that its faces are light enough.

    Two neighbouring edges of a bridge close a face with the paths between their ends, so each
    vertex should be near the next. `room` is the number of edges that each vertex can still take.
    """
    adjacent, reach = neighbours(len(room), edges), (max_face - 2) // 2

    def grown(start: int) -> list[int]:
        port, left = [start], set(vertices) - {start}
        while len(port) < size:
            roomy = {vertex for vertex in left if room[vertex] > 0} or left
            nearest = next(ring & roomy for ring in _rings(adjacent, port[-1]) if ring & roomy)
            # Taking the vertex with the fewest ways out first leaves fewer dead ends.
            port.append(min(nearest, key=lambda v: (len(adjacent[v].keys() & left), v)))
            left.remove(port[-1])
        return port

    def steps(port: list[int]) -> list[int]:
        return [len(path_between(adjacent, a, b)) for a, b in itertools.pairwise(port)]

    def cost(port: list[int]) -> tuple[int, int, int, int]:
        lengths = steps(port)
        overweight, added = sum(room[v] < 1 for v in port), sum(step > reach for step in lengths)
        return overweight, added, sum(lengths), -sum(room[v] for v in port)

    starts = sorted(vertices, key=lambda vertex: len(adjacent[vertex]))[:_STARTS]
    port = min(map(grown, starts), key=cost)
    return port, [edge(*port[at : at + 2]) for at, step in enumerate(steps(port)) if step > reach]


def _rings(adjacent: list[dict[int, int]], start: int) -> Iterator[set[int]]:
    """The vertices at distance 1, 2, ... from one."""
    seen, ring = {start}, {start}
    while ring := {other for vertex in ring for other in adjacent[vertex]} - seen:
        seen |= ring
        yield ring
