"""An extractor's graph while it is annealed, and the compiled steps that change it.

Routes and faces are rows of bits, one for each slot that an edge may have. The faces are a basis of
the cycles at all times.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from qembed_sim._algebra.jit import borrowing, jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.elimination import popcount

EXCESS, COUPLERS, EDGES, REROUTED = range(4)  # the totals
_FREE_EDGE, _FULL_EDGE = 4, 36  # lengths for a path, which chance raises by up to one


class Problem(NamedTuple):
    starts: Array  # check c has labels at `ports[starts[c]:starts[c + 1]]`
    ports: Array
    labels: Array
    port_starts: Array
    checks: Array  # of each port
    first_seats: Array  # each vertex has a fixed run of seats for ports
    seat_vertices: Array
    # The couplers that each may gain within the degree.
    check_rooms: Array
    vertex_rooms: Array
    edge_rooms: Array  # by slot
    face_room: int
    pinned: int  # the first edges stay


class State(NamedTuple):
    seats: Array  # by port
    seated: Array  # by seat
    slots: Array  # those of the edges come first
    ends: Array  # by slot
    loads: Array  # by slot: the routes and faces on it
    adjacent: Array  # by vertex: the slots of its edges
    degrees: Array
    faces: Array
    routes: Array  # by check
    totals: Array


class Work(NamedTuple):
    labels: Array  # by vertex: what the route has yet to carry away
    flows: Array  # by slot
    lengths: Array  # by vertex: of the shortest path so far, or -1
    via: Array
    queue: Array
    terminals: Array
    rerouted: Array  # the checks whose routes a move has taken up


@jit(inline="always")
def below(count: int) -> int:
    return int(np.random.random() * count)


@jit(inline="always")
def has(rows: Array, row: int, slot: int) -> bool:
    return bool(rows[row, slot >> 6] >> (slot & 63) & 1)


@jit(inline="always")
def num_faces(state: State) -> int:
    return int(state.totals[EDGES] - len(state.degrees) + 1)


@jit(inline="always")
def other_end(state: State, slot: int, vertex: int) -> int:
    return int(state.ends[slot, 0] + state.ends[slot, 1] - vertex)


@jit(inline="always")
def lay(problem: Problem, state: State, rows: Array, row: int, room: int, sign: int) -> None:
    """Count the couplers of a route or a face, or with a sign of -1 take them off the count."""
    size, excess = 0, 0
    for word in range(rows.shape[1]):
        bits = rows[row, word]
        while bits:
            slot = 64 * word + trailing_zeros(bits)
            excess += state.loads[slot] + (sign > 0) > problem.edge_rooms[slot]
            state.loads[slot] += sign
            size, bits = size + 1, bits & bits - 1
    state.totals[EXCESS] += sign * (excess + max(size - room, 0))
    state.totals[COUPLERS] += sign * size


@borrowing
def find_path(problem: Problem, state: State, work: Work, source: int, goal: int) -> int:
    """Leave a short path in `via`, to the goal or else, for -1, to any other labelled vertex."""
    lengths, queue = work.lengths, work.queue
    lengths[source], queue[0], count, done = 0, source, 1, 0
    while True:
        nearest = done
        for index in range(done + 1, count):
            if lengths[queue[index]] < lengths[queue[nearest]]:
                nearest = index
        vertex = queue[nearest]
        queue[nearest], queue[done] = queue[done], vertex
        if done and (vertex == goal or (goal < 0 and work.labels[vertex])):
            break
        done, coins = done + 1, below(2**30)
        for index in range(state.degrees[vertex]):
            slot = state.adjacent[vertex, index]
            other, length = other_end(state, slot, vertex), lengths[vertex]
            if not work.flows[slot]:
                is_full = state.loads[slot] >= problem.edge_rooms[slot]
                length += (_FULL_EDGE if is_full else _FREE_EDGE) + (coins >> (index & 15) & 1)
            if lengths[other] < 0:
                queue[count], count = other, count + 1
            if lengths[other] < 0 or length < lengths[other]:
                lengths[other], work.via[other] = length, slot
    for index in range(count):
        lengths[queue[index]] = -1
    return int(vertex)


@borrowing
def route(problem: Problem, state: State, work: Work, check: int) -> None:
    """Give the check a route: carry each vertex's label to another, until all have cancelled."""
    labels, terminals, routes = work.labels, work.terminals, state.routes
    first, count = problem.starts[check], problem.starts[check + 1] - problem.starts[check]
    for index in range(count):
        place = below(index + 1)
        vertex = problem.seat_vertices[state.seats[problem.ports[first + index]]]
        labels[vertex] ^= problem.labels[first + index]
        terminals[index] = terminals[place]
        terminals[place] = vertex
    for word in range(routes.shape[1]):
        routes[check, word] = 0
    for index in range(count):
        source, goal = terminals[index], -1
        label = labels[source]
        if not label:
            continue
        for later in range(index + 1, count):
            if terminals[later] != source and labels[terminals[later]] == label and below(4):
                goal = terminals[later]
        vertex = find_path(problem, state, work, source, goal)
        labels[source], labels[vertex] = 0, labels[vertex] ^ label
        while vertex != source:
            slot = work.via[vertex]
            if not work.flows[slot] or work.flows[slot] == label:
                routes[check, slot >> 6] ^= 1 << (slot & 63)
            work.flows[slot] ^= label
            vertex = other_end(state, slot, vertex)
    for word in range(routes.shape[1]):
        bits = routes[check, word]
        while bits:
            work.flows[64 * word + trailing_zeros(bits)] = 0
            bits &= bits - 1
    lay(problem, state, routes, check, problem.check_rooms[check], 1)


@borrowing
def add_face_to(problem: Problem, state: State, face: int, added: int) -> None:
    lay(problem, state, state.faces, face, problem.face_room, -1)
    for word in range(state.faces.shape[1]):
        state.faces[face, word] ^= state.faces[added, word]
    lay(problem, state, state.faces, face, problem.face_room, 1)


@borrowing
def add_edge(problem: Problem, state: State, work: Work, first: int, second: int) -> None:
    """Link two vertices, and add the face that a short path between them closes."""
    slot, face, faces = state.slots[state.totals[EDGES]], num_faces(state), state.faces
    for word in range(faces.shape[1]):
        faces[face, word] = 0
    faces[face, slot >> 6] = 1 << (slot & 63)
    vertex = find_path(problem, state, work, first, second)
    while vertex != first:
        faces[face, work.via[vertex] >> 6] ^= 1 << (work.via[vertex] & 63)
        vertex = other_end(state, work.via[vertex], vertex)
    state.ends[slot, 0], state.ends[slot, 1] = first, second
    for vertex in (first, second):
        state.adjacent[vertex, state.degrees[vertex]] = slot
        state.degrees[vertex] += 1
        state.totals[EXCESS] += state.degrees[vertex] > problem.vertex_rooms[vertex]
    state.totals[EDGES] += 1
    lay(problem, state, faces, face, problem.face_room, 1)


@borrowing
def remove_edge(problem: Problem, state: State, place: int) -> bool:
    """Remove the edge at this place in `slots`, unless the graph would fall apart.

    Its shortest face is added to its others and dropped. Routes are left to the caller.
    """
    slot, count, faces = state.slots[place], num_faces(state), state.faces
    shortest, least = -1, len(state.slots) + 1
    for face in range(count):
        if has(faces, face, slot):
            size = 0
            for word in range(faces.shape[1]):
                size += int(popcount(np.uint64(faces[face, word])))
            if size < least:
                shortest, least = face, size
    if shortest < 0:
        return False
    for face in range(count):
        if face != shortest and has(faces, face, slot):
            add_face_to(problem, state, face, shortest)
    lay(problem, state, faces, shortest, problem.face_room, -1)
    for word in range(faces.shape[1]):
        faces[shortest, word] = faces[count - 1, word]
    for side in range(2):
        vertex = state.ends[slot, side]
        state.totals[EXCESS] -= state.degrees[vertex] > problem.vertex_rooms[vertex]
        state.degrees[vertex] -= 1
        for index in range(state.degrees[vertex]):
            if state.adjacent[vertex, index] == slot:
                state.adjacent[vertex, index] = state.adjacent[vertex, state.degrees[vertex]]
    state.totals[EDGES] -= 1
    state.slots[place], state.slots[state.totals[EDGES]] = state.slots[state.totals[EDGES]], slot
    return True
