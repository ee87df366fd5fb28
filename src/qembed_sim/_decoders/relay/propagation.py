"""Relay-BP on 32 chains at once, one in each vector lane.

A chain decodes one syndrome. It runs legs of min-sum with memory until its guess explains the
syndrome; each leg keeps the beliefs, forgets the messages and draws new memory strengths. A belief
is an integer log-likelihood ratio, positive when the part seems absent. Lanes never mix, and a lane
is reset by masks alone, so it takes up the next chain at once and at no cost to the others.
"""

from typing import NamedTuple

import numpy as np

from qembed_sim._algebra.jit import jit
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.relay.graph import Graph
from qembed_sim._decoders.relay.lanes import (
    WIDTH,
    allocate,
    clip_two,
    high_product,
    load,
    load_two,
    magnitude,
    maximum,
    minimum,
    narrow,
    negative_bits,
    splat,
    store,
    swap_rows,
    twice,
    where,
    widen,
)

MAX_MESSAGE = 127  # messages and evidence are stored in 8 bits
ERASED = -MAX_MESSAGE  # the shift of an erased part, which brings its level down to ERASED_LEVEL
ERASED_LEVEL = 4
ABSENT = 1 << 10  # a belief that no message can bring below MAX_MESSAGE
UNIT = 1 << 15  # a memory strength of 1

# The rows of `Workspace.controls`. A part's memory strength is CENTRE, give or take RADIUS by a
# hash of the part and KEY. The last two are masks, 0 in the first iteration of a leg or chain.
KEY, CENTRE, RADIUS, IN_LEG, IN_CHAIN = range(5)


class ChainGroup(NamedTuple):
    """What a group of chains does, whatever their syndromes."""

    legs: Array  # KEY, CENTRE and RADIUS by chain and leg
    iterations: int  # per leg
    salts: Array  # a random int16 per part
    order: Array  # of the detectors within an iteration

    @property
    def size(self) -> int:
        """The number of chains."""
        return len(self.legs)


class Workspace(NamedTuple):
    """Working arrays, each with a column per lane."""

    beliefs: Array
    biases: Array  # a part's belief without the messages from its detectors
    evidence: Array
    messages: Array  # from detectors to parts
    inputs: Array  # to the detector in hand
    clipped_inputs: Array
    signs: Array  # -1 where the detector fired
    controls: Array
    shifts: Array


def new_workspace(graph: Graph, *, shifted: bool = False) -> Workspace:
    parts, degrees = len(graph.weights), np.diff(graph.detector_starts)
    return Workspace(
        beliefs=allocate(parts + 1),  # the last is that of the padding
        biases=allocate(parts),
        evidence=allocate(parts, np.int8),
        messages=allocate(len(graph.detector_parts), np.int8),
        inputs=allocate(int(degrees.max())),
        clipped_inputs=allocate(int(degrees.max()), np.int8),
        signs=allocate(len(degrees), np.int8),
        controls=allocate(5),
        shifts=allocate(parts if shifted else 0, np.int8),
    )


@jit()
def run_chains(
    graph: Graph,
    group: ChainGroup,
    workspace: Workspace,
    syndromes: Array,
    shifts: Array,
    solved: Array,
    solutions: Array,
    beliefs: Array,
) -> None:
    """Run every chain of the group on every syndrome; task t is chain t % chains of a syndrome.

    `shifts` has a row for each syndrome, to be added to the levels of the parts, and has no columns
    unless the workspace was made for it.

    When task t ends, sets `solved[t]`, the bits of its guess in `solutions[t]`, and `beliefs[t]`
    unless that array has no columns.
    """
    chains, legs = group.legs.shape[:2]
    tasks, ages = np.zeros(WIDTH, np.int64), np.zeros(WIDTH, np.int64)
    guess = np.zeros((len(graph.weights), 2), np.uint32)
    unmet = np.zeros(len(workspace.signs), np.uint32)
    started = busy = 0
    while busy or started < len(solved):
        for lane in range(WIDTH):
            if not busy >> lane & 1 and started < len(solved):
                for detector in range(len(unmet)):
                    workspace.signs[detector, lane] = -np.int8(
                        syndromes[started // chains, detector]
                    )
                for row in range(len(workspace.shifts)):
                    workspace.shifts[row, lane] = shifts[started // chains, row]
                tasks[lane], ages[lane] = started, 0
                started += 1
                busy |= 1 << lane
            if busy >> lane & 1:
                leg, step = divmod(ages[lane], group.iterations)
                for row in range(IN_LEG):
                    workspace.controls[row, lane] = group.legs[tasks[lane] % chains, leg, row]
                workspace.controls[IN_LEG, lane] = -1 if step else 0
                workspace.controls[IN_CHAIN, lane] = -1 if ages[lane] else 0
                ages[lane] += 1

        _update_biases(graph, group, workspace)
        _update_messages(graph, group, workspace)
        size, failing = _decide(graph, workspace, guess, unmet)

        for lane in range(WIDTH):
            is_solved = not failing >> lane & 1
            if busy >> lane & 1 and (is_solved or ages[lane] == legs * group.iterations):
                solved[tasks[lane]] = is_solved
                for index in range(size):
                    part, present = np.int64(guess[index, 0]), np.int64(guess[index, 1]) >> lane & 1
                    solutions[tasks[lane], part >> 6] |= present << (part & 63)
                for column in range(beliefs.shape[1]):
                    beliefs[tasks[lane], column] = workspace.beliefs[column, lane]
                busy ^= 1 << lane


@jit()
def _update_biases(graph: Graph, group: ChainGroup, workspace: Workspace) -> None:
    """Set each part's bias to its prior, moved towards its last belief by its memory strength."""
    beliefs, biases, evidence = workspace.beliefs, workspace.biases, workspace.evidence
    levels, pair_levels, first_levels = graph.levels, graph.pair_levels, graph.first_levels
    starts, partners, shifts = graph.pair_starts, graph.partners, workspace.shifts
    in_leg, in_chain = load(workspace.controls, IN_LEG), load(workspace.controls, IN_CHAIN)
    key, centre = load(workspace.controls, KEY), load(workspace.controls, CENTRE)
    radius, byte = load(workspace.controls, RADIUS), narrow(key)

    for part in range(len(levels)):
        cheapest = splat(levels[part], byte)
        for pair in range(np.uint64(starts[part]), np.uint64(starts[part + 1])):
            cost = splat(pair_levels[pair], byte) + load(evidence, partners[pair])
            cheapest = minimum(cheapest, cost)
        prior = where(in_chain, widen(cheapest), splat(first_levels[part], key))
        if len(shifts):
            prior = maximum(prior + widen(load(shifts, part)), splat(ERASED_LEVEL, key))
        offset = high_product(splat(group.salts[part], key) * key, radius)
        belief = load(beliefs, part)
        change = belief - prior
        bias = prior + (high_product(change + change, centre + offset + offset) & in_chain)
        store(beliefs, part, bias + ((belief - load(biases, part)) & in_leg))
        store(biases, part, bias)


@jit()
def _update_messages(graph: Graph, group: ChainGroup, workspace: Workspace) -> None:
    """Min-sum, one detector after another, each seeing the beliefs that the last one left.

    Messages have half the bits of beliefs, so one vector holds those of two edges.
    """
    beliefs, messages, parts = workspace.beliefs, workspace.messages, graph.detector_parts
    inputs, clipped_inputs = workspace.inputs, workspace.clipped_inputs
    in_leg = load(workspace.controls, IN_LEG)
    zero = splat(0, twice(narrow(in_leg)))
    one, two = np.uint64(1), np.uint64(2)  # unsigned indices need no test for wrapping
    first_message = np.uint64(0)
    for detector in group.order:
        start = np.uint64(graph.detector_starts[detector])
        degree = np.uint64(graph.detector_starts[detector + 1]) - start
        store(beliefs, len(beliefs) - 1, splat(ABSENT, in_leg))
        sign = zero
        least = second = splat(MAX_MESSAGE, zero)
        for step in range(degree // two):
            edge = two * np.uint64(step)
            left = load(beliefs, parts[start + edge])
            right = load(beliefs, parts[start + edge + one])
            left = where(in_leg, left - widen(load(messages, first_message + edge)), left)
            right = where(in_leg, right - widen(load(messages, first_message + edge + one)), right)
            values = clip_two(left, right)
            store(inputs, edge, left)
            store(inputs, edge + one, right)
            store(clipped_inputs, edge, values)
            sign = sign ^ values
            second = minimum(second, maximum(least, magnitude(values)))
            least = minimum(least, magnitude(values))
        sign = sign ^ swap_rows(sign) ^ twice(load(workspace.signs, detector))
        second = minimum(minimum(second, swap_rows(second)), maximum(least, swap_rows(least)))
        least = minimum(least, swap_rows(least))
        for step in range(degree // two):
            edge = two * np.uint64(step)
            values = load_two(clipped_inputs, edge)
            sizes = where(magnitude(values) == least, second, least)
            store(messages, first_message + edge, where(sign ^ values, zero - sizes, sizes))
            for each in (edge, edge + one):
                message = widen(load(messages, first_message + each))
                store(beliefs, parts[start + each], load(inputs, each) + message)
        first_message += degree


@jit()
def _decide(graph: Graph, workspace: Workspace, guess: Array, unmet: Array) -> tuple[int, int]:
    """List (part, the lanes that believe it present) in `guess`, for the few parts that some do.

    Returns the list's length, and the lanes whose guess does not explain their syndrome. The same
    pass over the beliefs sets the evidence for the next iteration.
    """
    beliefs, biases, evidence = workspace.beliefs, workspace.biases, workspace.evidence
    marginal_levels, shifts = graph.marginal_levels, workspace.shifts
    size = failing = 0
    for part in range(len(guess)):
        belief = load(beliefs, part)
        lanes = negative_bits(belief)
        if lanes != 0:
            guess[size, 0], guess[size, 1] = part, lanes
            size += 1
        # What a pair pays for bringing this part along. If the detectors want the part, that is a
        # gain, at most one that turns the pair's probability into its probability given the part.
        if part < len(marginal_levels):
            heard = minimum(belief - load(biases, part), splat(MAX_MESSAGE, belief))
            heard = maximum(heard, splat(-marginal_levels[part], belief))
            if len(shifts):  # an erased part says nothing of its partners
                heard = where(widen(load(shifts, part)), splat(MAX_MESSAGE, belief), heard)
            store(evidence, part, narrow(heard))
    for detector in range(len(unmet)):
        unmet[detector] = negative_bits(load(workspace.signs, detector))
    for index in range(size):
        part, lanes = guess[index, 0], guess[index, 1]
        for edge in range(graph.part_starts[part], graph.part_starts[part + 1]):
            unmet[graph.part_detectors[edge]] ^= lanes
    for detector in range(len(unmet)):
        failing |= unmet[detector]
    return size, failing
