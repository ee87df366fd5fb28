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
    high_product,
    load,
    maximum,
    minimum,
    negative_bits,
    splat,
    store,
    where,
)

MAX_MESSAGE = 127  # messages and evidence are stored in 8 bits
UNIT = 1 << 15  # a memory strength of 1

# The rows of `State.controls`. A part's memory strength is CENTRE, give or take RADIUS by a hash of
# the part and KEY. The last two are masks, which are 0 in the first iteration of a leg or chain.
KEY, CENTRE, RADIUS, IN_LEG, IN_CHAIN = range(5)


class Plan(NamedTuple):
    """What a group of chains does, whatever their syndromes."""

    legs: Array  # KEY, CENTRE and RADIUS by chain and leg
    iterations: int  # per leg
    salts: Array  # a random int16 per part
    order: Array  # of the detectors within an iteration


class State(NamedTuple):
    """Working arrays, each with a column per lane."""

    beliefs: Array
    biases: Array  # a part's belief without the messages from its detectors
    evidence: Array
    messages: Array  # from detectors to parts
    inputs: Array  # to the detector in hand
    signs: Array  # -1 where the detector fired
    controls: Array


def new_state(graph: Graph) -> State:
    parts, degrees = len(graph.weights), np.diff(graph.detector_starts)
    return State(
        beliefs=allocate(parts),
        biases=allocate(parts),
        evidence=allocate(parts, np.int8),
        messages=allocate(len(graph.detector_parts), np.int8),
        inputs=allocate(int(degrees.max())),
        signs=allocate(len(degrees), np.int8),
        controls=allocate(5),
    )


@jit()
def run_chains(
    graph: Graph,
    plan: Plan,
    state: State,
    syndromes: Array,
    solved: Array,
    solutions: Array,
    beliefs: Array,
) -> None:
    """Run every chain of the plan on every syndrome; task t is chain t % chains of a syndrome.

    Sets `solved[t]` and the bits of `solutions[t]` if task t finds a solution. Otherwise leaves its
    last beliefs in `beliefs[t]`, unless that array is empty.
    """
    chains, legs = plan.legs.shape[:2]
    tasks, ages = np.zeros(WIDTH, np.int64), np.zeros(WIDTH, np.int64)
    guess = np.zeros((len(graph.weights), 2), np.uint32)
    unmet = np.zeros(len(state.signs), np.uint32)
    started = busy = 0
    while busy or started < len(solved):
        for lane in range(WIDTH):
            if not busy >> lane & 1 and started < len(solved):
                for detector in range(len(unmet)):
                    state.signs[detector, lane] = -np.int8(syndromes[started // chains, detector])
                tasks[lane], ages[lane] = started, 0
                started += 1
                busy |= 1 << lane
            if busy >> lane & 1:
                leg, step = divmod(ages[lane], plan.iterations)
                for row in range(IN_LEG):
                    state.controls[row, lane] = plan.legs[tasks[lane] % chains, leg, row]
                state.controls[IN_LEG, lane] = -1 if step else 0
                state.controls[IN_CHAIN, lane] = -1 if ages[lane] else 0
                ages[lane] += 1

        _update_biases(graph, plan, state)
        _update_messages(graph, plan, state)
        size, failing = _decide(graph, state, guess, unmet)

        for lane in range(WIDTH):
            if busy >> lane & 1 and not failing >> lane & 1:
                solved[tasks[lane]] = True
                for index in range(size):
                    part, present = np.int64(guess[index, 0]), np.int64(guess[index, 1]) >> lane & 1
                    solutions[tasks[lane], part >> 6] |= present << (part & 63)
                busy ^= 1 << lane
            elif busy >> lane & 1 and ages[lane] == legs * plan.iterations:
                for column in range(beliefs.shape[1]):
                    beliefs[tasks[lane], column] = state.beliefs[column, lane]
                busy ^= 1 << lane


@jit()
def _update_biases(graph: Graph, plan: Plan, state: State) -> None:
    """Set each part's bias to its prior, moved towards its last belief by its memory strength."""
    beliefs, biases, evidence = state.beliefs, state.biases, state.evidence
    levels, pair_levels, marginal_levels = graph.levels, graph.pair_levels, graph.marginal_levels
    starts, partners = graph.pair_starts, graph.partners
    in_leg, in_chain = load(state.controls, IN_LEG), load(state.controls, IN_CHAIN)
    key, centre = load(state.controls, KEY), load(state.controls, CENTRE)
    radius = load(state.controls, RADIUS)

    # What a pair pays for bringing this part along. If the detectors want the part, that is a gain,
    # at most one that turns the pair's probability into its probability given the part.
    for part in range(len(marginal_levels)):
        heard = minimum(load(beliefs, part) - load(biases, part), splat(MAX_MESSAGE))
        store(evidence, part, maximum(heard, splat(-marginal_levels[part])) & in_chain)

    for part in range(len(levels)):
        prior = splat(levels[part])
        for pair in range(np.uint64(starts[part]), np.uint64(starts[part + 1])):
            prior = minimum(prior, splat(pair_levels[pair]) + load(evidence, partners[pair]))
        offset = high_product(splat(plan.salts[part]) * key, radius)
        belief = load(beliefs, part)
        change = belief - prior
        bias = prior + (high_product(change + change, centre + offset + offset) & in_chain)
        store(beliefs, part, bias + ((belief - load(biases, part)) & in_leg))
        store(biases, part, bias)


@jit()
def _update_messages(graph: Graph, plan: Plan, state: State) -> None:
    """Min-sum, one detector after another, each seeing the beliefs that the last one left."""
    beliefs, messages, inputs = state.beliefs, state.messages, state.inputs
    in_leg, zero = load(state.controls, IN_LEG), splat(0)
    first_message = np.int64(0)
    for detector in plan.order:
        start = np.int64(graph.detector_starts[detector])
        degree = np.int64(graph.detector_starts[detector + 1]) - start
        sign = load(state.signs, detector)
        least = second = splat(MAX_MESSAGE)
        for edge in range(degree):
            part = graph.detector_parts[np.uint64(start + edge)]  # unsigned: no test for wrapping
            value = load(beliefs, part) - (load(messages, first_message + edge) & in_leg)
            size = maximum(value, zero - value)
            store(inputs, edge, value)
            sign = sign ^ value
            second = minimum(second, maximum(least, size))
            least = minimum(least, size)
        for edge in range(degree):
            value = load(inputs, edge)
            size = where(maximum(value, zero - value) == least, second, least)
            message = where(sign ^ value, zero - size, size)
            store(messages, first_message + edge, message)
            store(beliefs, graph.detector_parts[np.uint64(start + edge)], value + message)
        first_message += degree


@jit()
def _decide(graph: Graph, state: State, guess: Array, unmet: Array) -> tuple[int, int]:
    """List (part, the lanes that believe it present) in `guess`, for the few parts that some do.

    Returns the list's length, and the lanes whose guess does not explain their syndrome.
    """
    size = failing = 0
    for part in range(len(guess)):
        lanes = negative_bits(load(state.beliefs, part))
        guess[size, 0], guess[size, 1] = part, lanes
        size += lanes != 0
    for detector in range(len(unmet)):
        unmet[detector] = negative_bits(load(state.signs, detector))
    for index in range(size):
        part, lanes = guess[index, 0], guess[index, 1]
        for edge in range(graph.part_starts[part], graph.part_starts[part + 1]):
            unmet[graph.part_detectors[edge]] ^= lanes
    for detector in range(len(unmet)):
        failing |= unmet[detector]
    return size, failing
