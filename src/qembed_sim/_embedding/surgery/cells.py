"""From a graph to a gadget: the edges that each data check takes, the faces, and the cone."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._codes.stabilizer_code import StabilizerCode, check_positions
from qembed_sim._embedding.ancilla import AncillaComplex
from qembed_sim._embedding.embedding import Gadget, on_whole_code
from qembed_sim._embedding.gluing import symplectic_cone
from qembed_sim._embedding.surgery.faces import cut_face, short_cycles
from qembed_sim._embedding.surgery.graphs import Edge, degrees, neighbours, path_between
from qembed_sim._embedding.surgery.parsimonious import parsimonious_cone
from qembed_sim._embedding.surgery.skeleton import Skeleton


@dataclass(frozen=True, eq=False)
class AncillaGraph:
    """A graph with its faces, and the maps that join it to the code."""

    skeleton: Skeleton
    origins: list[int]  # the skeleton's vertex that each vertex is, or is a copy of
    edges: list[Edge]
    routes: list[tuple[int, int]]  # h: a data check, and an edge on which it gains a Z
    defects: list[tuple[int, int]]  # p: a vertex, and an edge on which it gains a Z
    faces: list[list[int]]

    @cached_property
    def loads(self) -> list[int]:
        """The weight of each check that the merge adds or changes, and each edge's degree."""
        weights = self.skeleton.code.stabilizers.weights()
        touches = {(v, index) for index, ends in enumerate(self.edges) for v in ends}
        touches |= set(self.defects)
        on_edges = [index for _, index in (*touches, *self.routes)]
        besides = 1 + self.skeleton.reserved  # a vertex's data qubit, and bridges to come
        gains = Counter(check for check, _ in self.routes)
        data_checks = [int(weights[check]) + gain for check, gain in gains.items()]
        vertices = [count + besides for count in Counter(v for v, _ in touches).values()]
        faces = [len(face) for face in self.faces]
        on_edges += [index for face in self.faces for index in face]
        return data_checks + vertices + faces + list(Counter(on_edges).values())

    def cost(self, max_weight: int) -> tuple[int, int, int]:
        """What to keep low, in this order: overweight, qubits, gates."""
        return sum(max(0, w - max_weight) for w in self.loads), len(self.edges), sum(self.loads)


def with_cycle_faces(
    skeleton: Skeleton, edges: list[Edge], relations: Matrix | None, max_face: int | None
) -> AncillaGraph:
    """Faces from a short cycle basis, less those that the `relations` among the checks imply."""
    edges, origins = list(edges), _origins(skeleton.size, edges)
    size = len(origins)
    routes, defects = _routes(skeleton, size, edges)
    load = [0] * len(edges)
    for _, index in routes + defects:
        load[index] += 1
    implied = []
    if relations is not None and relations.nnz:
        taken = _pair_matrix(routes, (relations.shape[1], len(edges)))
        implied = sparse.supports(sparse.multiply(relations, taken))
    faces = _inner_faces(skeleton.blocks[origins].tolist(), edges, implied, load)
    faces += short_cycles(size, edges, implied + faces, load)
    if max_face is not None:
        degree = degrees(size, edges).tolist()
        faces = [piece for face in faces for piece in cut_face(face, edges, degree, max_face)]
    return AncillaGraph(skeleton, origins, edges, routes, defects, faces)


def with_parsimonious_faces(skeleton: Skeleton, edges: list[Edge]) -> AncillaGraph:
    crossing = {index for index, pair in enumerate(edges) if skeleton.is_crossing(pair)}
    cells = parsimonious_cone(skeleton.size, edges, crossing)
    routes, defects = _routes(skeleton, skeleton.size, edges)
    return AncillaGraph(skeleton, cells.origins, cells.edges, routes, defects, cells.faces)


def gadget_of(ancilla: AncillaGraph, *, assume_exact: bool) -> Gadget:
    """The graph glued to its code. It makes no claim about the distance."""
    skeleton, edges = ancilla.skeleton, ancilla.edges
    code, vertices = skeleton.code, len(ancilla.origins)
    copies = vertices - skeleton.size  # they touch no data
    anchors = np.asarray(skeleton.qubits)[ancilla.origins].tolist()
    qubits_at, checks_at = positions_beside(code, anchors, edges, ancilla.faces) or (None, None)
    made = symplectic_cone(
        code,
        AncillaComplex(
            sparse.from_supports(edges, vertices).T, sparse.from_supports(ancilla.faces, len(edges))
        ),
        gluing=sparse.vstack([skeleton.gluing.matrix, sparse.zeros(copies, 2 * code.n)]),
        deformation=_pair_matrix(ancilla.routes, (len(code.stabilizers), len(edges))),
        defect=_pair_matrix(ancilla.defects, (vertices, len(edges))),
        measured=skeleton.operators,
        coordinates=qubits_at,
        assume_exact=assume_exact,
    )
    return on_whole_code(Gadget(code, replace(made.code, check_coordinates=checks_at), made.cone))


def positions_beside(
    code: StabilizerCode, anchors: list[int], pairs: list[Edge], cycles: list[list[int]]
) -> tuple[Array, Array] | None:
    """The qubit and check coordinates of a code with a graph, whose vertices have these qubits.

    Each vertex is set a little to one side of its qubit. Nothing new shares its place.
    """
    qubits, checks = code.coordinates, check_positions(code)
    if qubits is None or checks is None:
        return None
    gaps = np.diff(np.sort(qubits[anchors], axis=0), axis=0)
    spacing = gaps[gaps > 1e-6].min() if np.any(gaps > 1e-6) else 2.0
    vertices = qubits[anchors] - spacing / 4
    edges = vertices[np.array(pairs, np.int64).reshape(-1, 2)].mean(axis=1)
    faces = np.array([edges[face].mean(axis=0) for face in cycles])
    # Places are compared in whole steps, which rounding cannot blur.
    step = spacing / 8
    taken = {*map(tuple, np.rint(np.vstack([qubits, checks]) / step).astype(np.int64).tolist())}

    def apart(points: Array) -> Array:
        cells = np.rint(points.reshape(-1, qubits.shape[1]) / step).astype(np.int64)
        for cell in cells:
            while tuple(cell.tolist()) in taken:
                cell -= 1
            taken.add(tuple(cell.tolist()))
        return np.asarray(cells * step)

    new_checks = [apart(vertices), apart(faces)]
    return np.vstack([qubits, apart(edges)]), np.vstack([checks, *new_checks])


def _pair_matrix(pairs: list[tuple[int, int]], shape: tuple[int, int]) -> Matrix:
    return sparse.from_entries([row for row, _ in pairs], [column for _, column in pairs], shape)


def _origins(size: int, edges: list[Edge]) -> list[int]:
    """For each vertex, the nearest of the first `size`, which alone touch data."""
    adjacent = neighbours(max(size, max((b + 1 for _, b in edges), default=0)), edges)
    origins = {vertex: vertex for vertex in range(size)}
    queue = list(origins)
    for vertex in queue:
        fresh = [other for other in adjacent[vertex] if other not in origins]
        origins.update(dict.fromkeys(fresh, origins[vertex]))
        queue += fresh
    return [origins[vertex] for vertex in range(len(adjacent))]


def _inner_faces(
    blocks: list[int], edges: list[Edge], implied: list[list[int]], load: list[int]
) -> list[list[int]]:
    """In a modular gadget, faces for the cycles within each block, so that few faces cross."""
    inner = [index for index, (a, b) in enumerate(edges) if blocks[a] == blocks[b]]
    if len(inner) == len(edges):
        return []
    place = {index: position for position, index in enumerate(inner)}
    own = [[place[index] for index in cycle] for cycle in implied if place.keys() >= set(cycle)]
    found = short_cycles(len(blocks), [edges[i] for i in inner], own, [load[i] for i in inner])
    faces = [[inner[position] for position in face] for face in found]
    for face in faces:
        for index in face:
            load[index] += 1
    return faces


def _routes(
    skeleton: Skeleton, size: int, edges: list[Edge]
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The maps h and p. A check takes direct edges where it can, and else the least used detour.

    Only a graph that the caller gave can need longer paths.
    """
    adjacent = neighbours(size, edges)
    defects = [
        (vertex, index)
        for vertex, pair in skeleton.defects
        for index in path_between(adjacent, *pair)
    ]
    load, choices = Counter(index for _, index in defects), []
    for demand in skeleton.demands:
        ways = [
            [adjacent[a][b] for a, b in pairs]
            for pairs in demand.pairings()
            if all(b in adjacent[a] for a, b in pairs)
        ]
        if not ways and len(demand.vertices) == 2:
            near, far = (adjacent[vertex] for vertex in demand.vertices)
            ways = [[near[via], far[via]] for via in near if via in far]
        if not ways:
            paths = (
                [index for pair in pairs for index in path_between(adjacent, *pair)]
                for pairs in demand.pairings()
            )
            ways = [min(paths, key=len)]
        choices.append((demand.check, ways))
    routes = []
    for check, ways in sorted(choices, key=lambda choice: len(choice[1])):
        way = min(ways, key=lambda way: sum(load[index] ** 2 for index in way))
        load.update(way)
        routes += [(check, index) for index in way]
    return routes, defects
