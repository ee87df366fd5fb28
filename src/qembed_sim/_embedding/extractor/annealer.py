"""One graph on given ports, kept between runs of the compiled annealing, with the cuts it knows."""

from dataclasses import dataclass, replace

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.bitmasks import bits
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.extractor.ports import port_labels
from qembed_sim._embedding.extractor.unit import PROOF_BUDGET, Unit
from qembed_sim._embedding.surgery.cuts import expansion_verdict
from qembed_sim._embedding.surgery.graphs import Edge, crossings, edge
from qembed_sim._support.interrupts import run_within

_STAGES = 20
_COLD = 0.12
_POLISH = 0.13, 0.02  # the first and the last temperature
_KNOWN_CUTS = 3000
_TRIES = 100  # of the local search for weak cuts
_CUT_SEARCH = 2000  # what one search for cuts counts as, in steps


@dataclass(frozen=True, eq=False)
class Wish:
    """What a graph is wanted for."""

    code: StabilizerCode
    generators: PauliTable
    target: int
    degree: int
    sharing: int  # the most ports on a vertex
    bridges: int  # whose rungs and faces need room

    @property
    def ports(self) -> Array:
        return np.unique(self.generators.letters.indices)

    @property
    def counts(self) -> Array:
        """The ports on each vertex. Two vertices of two ports would need a double edge."""
        ports = len(self.ports)
        size = max(-(-ports // self.sharing), min(ports - 1, self.sharing + 1))
        return np.bincount(np.arange(ports) % size)

    @property
    def path(self) -> list[int]:
        rungs = min(self.target, len(self.ports)) if self.bridges else 0
        return sorted((np.arange(rungs) % len(self.counts)).tolist())

    @property
    def vertex_rooms(self) -> Array:
        rungs = np.bincount(np.array(self.path, np.int64), minlength=len(self.counts))
        return np.asarray(self.degree - self.counts - self.bridges * rungs)

    @property
    def most_edges(self) -> int:
        return int(np.minimum(self.vertex_rooms, len(self.counts) - 1).sum() // 2)


class Annealer:
    """It starts from a path through all vertices, of which a bridge's part stays."""

    def __init__(self, wish: Wish, rng: np.random.Generator, effort: int) -> None:
        from qembed_sim._embedding.extractor import graph_kernel, graph_state

        self._wish, self._rng, self._proof_budget = wish, rng, PROOF_BUDGET * effort
        self._counts, ports = wish.counts, wish.ports
        labels = port_labels(wish.code.stabilizers, wish.generators)
        self._routed = [check for check, own in enumerate(labels) if own]
        size, slots = len(self._counts), max(wish.most_edges, len(self._counts)) + 1
        words, pinned = -(-slots // 64), max(wish.path, default=0)
        # A random sum of its bits stands for a label of any length.
        keys = rng.integers(2**63, size=len(wish.generators))
        listed = [sorted(labels[check].items()) for check in self._routed]
        hashed = [
            np.bitwise_xor.reduce(keys[list(bits(mask))]) for own in listed for _, mask in own
        ]
        seen_by = sparse.from_supports(
            (np.searchsorted(ports, [qubit for qubit, _ in own]) for own in listed), len(ports)
        )
        by_port = sparse.mod2(seen_by.T)
        weights = wish.code.stabilizers.weights().astype(np.int64)
        self._problem = graph_state.Problem(
            starts=seen_by.indptr.astype(np.int64),
            ports=seen_by.indices.astype(np.int64),
            labels=np.array(hashed, np.int64),
            port_starts=by_port.indptr.astype(np.int64),
            checks=by_port.indices.astype(np.int64),
            first_seats=np.cumsum([0, *self._counts]),
            seat_vertices=np.repeat(np.arange(size), self._counts),
            check_rooms=wish.degree - weights[self._routed],
            vertex_rooms=wish.vertex_rooms,
            edge_rooms=wish.degree - 2 - wish.bridges * (np.arange(slots) < pinned),
            face_room=wish.degree,
            pinned=pinned,
        )

        def zeros(*shape: int) -> Array:
            return np.zeros(shape, np.int64)

        seats = rng.permutation(len(ports))
        self._state = state = graph_state.State(
            seats=seats,
            seated=np.argsort(seats),
            slots=np.arange(slots),
            ends=zeros(slots, 2),
            loads=zeros(slots),
            adjacent=zeros(size, wish.degree + 2),
            degrees=zeros(size),
            faces=zeros(slots - size + 2, words),
            routes=zeros(len(listed), words),
            totals=zeros(4),
        )
        for slot in range(size - 1):
            state.ends[slot] = slot, slot + 1
            state.adjacent[state.ends[slot], state.degrees[state.ends[slot]]] = slot
            state.degrees[state.ends[slot]] += 1
        state.totals[graph_state.EDGES] = size - 1
        state.totals[graph_state.EXCESS] = np.maximum(state.degrees - wish.vertex_rooms, 0).sum()
        self._saved = graph_state.State(*(each.copy() for each in state))
        self._work = graph_state.Work(
            *(zeros(size), zeros(slots), zeros(size) - 1, zeros(size), zeros(size)),
            terminals=zeros(len(ports)),
            rerouted=zeros(len(listed)),
        )
        self._sides = np.eye(size, dtype=np.uint8)  # cuts by vertices
        self._is_provable = True
        self.is_proved = False
        self.excess = 0  # of the last run that failed
        graph_kernel.route_all(self._problem, state, self._work, self._seed())

    def reach(self, edges: int, hot: float, steps: int) -> bool:
        """Cool a graph of so many edges, until it breaks no limit and no weak cut is found."""
        for temperature in np.linspace(hot, _COLD, _STAGES).tolist():
            left = steps // _STAGES
            while left > 0:
                left -= self._run(edges, temperature, left) + _CUT_SEARCH
                is_fit = len(self._edges()) == edges and not self.excess
                if not self._learn_cuts(exactly=is_fit) and is_fit:
                    return True
        return False

    def polished(self, steps: int) -> Unit:
        """The graph as it stands, with the fewest couplers that a cold run meets."""
        from qembed_sim._embedding.extractor.graph_state import COUPLERS, EXCESS

        best, least = self._unit(), self._state.totals[COUPLERS]
        for temperature in np.linspace(*_POLISH, _STAGES).tolist():
            self._run(-1, temperature, steps // _STAGES)
            if not self._state.totals[EXCESS] and self._state.totals[COUPLERS] < least:
                best, least = self._unit(), self._state.totals[COUPLERS]
        return best

    def _unit(self) -> Unit:
        wish, state, edges = self._wish, self._state, self._edges()
        slots = state.slots[: len(edges)]

        def edge_lists(rows: Array) -> list[list[int]]:
            present = np.unpackbits(rows.view(np.uint8), axis=1, bitorder="little")[:, slots]
            return [np.flatnonzero(row).tolist() for row in present]

        routes = dict(zip(self._routed, edge_lists(state.routes), strict=True))
        vertices = np.split(wish.ports[state.seated], self._problem.first_seats[1:-1])
        unit = Unit(
            code=wish.code,
            generators=wish.generators,
            vertices=[sorted(ports.tolist()) for ports in vertices],
            edges=edges,
            routes=[routes.get(check, []) for check in range(len(wish.code.stabilizers))],
            faces=edge_lists(state.faces[: len(edges) - len(vertices) + 1]),
            path=wish.path,
            target=wish.target,
            proved=wish.target if self.is_proved else 0,
        )
        return replace(unit, routes=[sorted(flows) for flows in unit.flows])

    def _run(self, edges: int, temperature: float, steps: int) -> int:
        from qembed_sim._embedding.extractor.graph_kernel import Cuts, anneal
        from qembed_sim._embedding.extractor.graph_state import EXCESS

        cuts = Cuts(np.ascontiguousarray(self._sides.T), self._lacks())
        arguments = self._problem, self._state, self._saved, self._work, cuts, edges, temperature
        taken = run_within(anneal, *arguments, self._seed(), budget=steps, label="wiring")
        self.excess = int(self._state.totals[EXCESS] + np.maximum(cuts.lacks, 0).sum())
        return taken

    def _learn_cuts(self, *, exactly: bool) -> bool:
        """Whether weak cuts were found. Once a proof has run out of budget, no other is tried."""
        from qembed_sim._embedding.extractor.graph_kernel import some_weak_sides

        counts, target = self._counts, self._wish.target
        found = some_weak_sides(self._state, counts, target, _TRIES, self._seed())
        self.is_proved = False
        if exactly and not len(found) and self._is_provable:
            verdict = expansion_verdict(self._edges(), counts, target, self._proof_budget)
            found, self.is_proved = verdict.sides, verdict.proved
            self._is_provable = verdict.work <= self._proof_budget
        if exactly and not len(found) and not self._is_provable:
            found = some_weak_sides(self._state, counts, target, 30 * _TRIES, self._seed())
        if len(found):
            sides = np.vstack([self._sides, found])
            packed = np.packbits(sides ^ sides[:, :1], axis=1)
            _, first = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)
            self._sides = sides[first]
            self._sides = self._sides[np.argsort(-self._lacks(), kind="stable")[:_KNOWN_CUTS]]
        return len(found) > 0

    def _lacks(self) -> Array:
        inside = self._sides @ self._counts
        needs = np.minimum(np.minimum(inside, self._counts.sum() - inside), self._wish.target)
        return np.asarray(needs - crossings(self._sides.T, self._edges()), np.int16)

    def _edges(self) -> list[Edge]:
        state = self._state
        return [
            edge(*ends) for ends in state.ends[state.slots[: state.degrees.sum() // 2]].tolist()
        ]

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))
