"""Relay-BP by recombination: the likeliest prediction found, and its gap to the next."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import in_chunks, refuse_foreign_syndrome, unpack
from qembed_sim._decoders.relay import RelayDecoder, kernel
from qembed_sim._decoders.relay.chains import Batch, Chains, hash_syndromes
from qembed_sim._decoders.relay.graph import weights_of
from qembed_sim._decoders.relay.recombination import recombine
from qembed_sim._decoders.relay.solutions import OBSERVABLES, PREDICTION, weigh
from qembed_sim._faults.model import FaultModel

RIVALS = 3  # from each run of OSD
# The gap that settles a shot whose chains agree, and that which settles any after the first wave
# and after later ones. A search that has hardly begun overstates the gap, as it has
# met only poor rivals.
AGREED_GAP = 10.0
SETTLING_GAPS = (60.0, 15.0)
# Shots that are still close after the last wave gain nothing from more votes, but do from more OSD.
# Each entry is the gap up to which a shot gets it, and the runs for each of the decoder's chains.
CLOSING_RUNS = ((8.0, 1), (4.0, 3))
# Chains that look for rivals find the best solution's parts heavier by this many levels.
PENALTY, PENALIZED_CHAINS, PENALIZED_LEGS = 30, 8, 2


class Wave(NamedTuple):
    voting: list[kernel.Plan]
    before_osd: kernel.Plan
    penalized: kernel.Plan


@dataclass
class Pool:
    """What has been found for one shot."""

    guesses: list[Array] = field(default_factory=list)
    solved: list[Array] = field(default_factory=list)
    votes: list[Array] = field(default_factory=list)  # the predictions of the chains that converged

    def add(self, guesses: Array, solved: Array) -> None:
        self.guesses.append(guesses)
        self.solved.append(solved)

    def lead_of(self, prediction: int) -> int:
        votes = np.concatenate(self.votes)
        return int(2 * np.count_nonzero(votes == prediction) - len(votes))


class Search:
    """Decodes batches. A shot meets the same chains, in the same waves, in any batch.

    With `seek_rivals`, even an easy shot is searched for other predictions, so that its gap holds.
    """

    def __init__(
        self, model: FaultModel, settings: RelayDecoder, erasable: int, *, seek_rivals: bool
    ) -> None:
        is_seen = sparse.row_weights(model.checks.T) > 0
        self.largest_gap = weights_of(model)[~is_seen].min(initial=np.inf)
        self.model = model.take(np.flatnonzero(is_seen))
        self.lead, self.seek_rivals = settings.solutions, seek_rivals
        if self.model.num_faults:
            self.chains = chains = Chains(self.model, settings, erasable)
            # The calm opening chains can all make the same mistake, so the next wave joins them.
            first = [plan for plans in chains.waves[:2] for plan in plans]
            self.waves = [
                Wave(
                    voting=plans,
                    before_osd=chains.plan((len(plans[-1].legs) + 1) // 2, [settings.memory]),
                    penalized=chains.plan(PENALIZED_CHAINS, [settings.memory] * PENALIZED_LEGS),
                )
                for plans in [first, *chains.waves[2:]]
            ]
            self.closing = [
                (gap, chains.plan(runs * settings.chains, [settings.memory]))
                for gap, runs in (() if seek_rivals else CLOSING_RUNS)
            ]

    def __call__(self, syndromes: Array, erased: Array) -> tuple[Array, Array]:
        """The packed predictions for unpacked shots, and their gaps."""
        width = (self.model.observables.shape[0] + 7) // 8
        if not self.model.num_faults:
            if syndromes.any():
                refuse_foreign_syndrome()
            flips = np.zeros((len(syndromes), width), np.uint8)
            return flips, np.full(len(syndromes), self.largest_gap)
        shots = np.ascontiguousarray(np.packbits(np.hstack([syndromes, erased]), axis=1))
        rows = shots.view(f"V{shots.shape[1]}").ravel()
        _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
        results = [
            self._decode(self.chains.batch(syndromes[some], erased[some]))
            for some in in_chunks(first, 8 * self.chains.parts + 10_000)
        ]
        flips, gaps = (np.concatenate(column)[inverse] for column in zip(*results, strict=True))
        return flips.view(np.uint8)[:, :width], np.minimum(gaps, self.largest_gap)

    def _decode(self, batch: Batch) -> tuple[Array, Array]:
        chains, erased = self.chains, batch.erased_words()
        pools = [Pool() for _ in batch.syndromes]
        best, gaps = np.zeros((len(pools), chains.words), np.int64), np.zeros(len(pools))
        self._add_few_faults(batch, pools)

        def rank(shots: Array) -> Array:
            """Bring their best solutions and gaps up to date, and give the labels of the best."""
            for shot in shots:
                guesses, solved = map(np.concatenate, (pools[shot].guesses, pools[shot].solved))
                best[shot], gaps[shot] = recombine(
                    chains.graph, chains.labels, guesses, solved, erased[shot]
                )
            return weigh(chains.graph, chains.labels, best[shots], erased[shots])[1]

        def in_doubt(shots: Array, lead: int, settling: float) -> Array:
            predictions = rank(shots)[:, PREDICTION]
            leads = [pools[s].lead_of(each) for s, each in zip(shots, predictions, strict=True)]
            is_agreed = (np.array(leads) >= lead) & (gaps[shots] >= AGREED_GAP)
            return np.asarray(shots[~is_agreed & (gaps[shots] <= settling)])

        state, pending = chains.new_state(), np.arange(len(pools))
        for index, wave in enumerate(self.waves):
            for plan in wave.voting:
                self._vote(plan, state, batch, pending, pools)
            if index == 0 and not self.seek_rivals:  # most shots need no OSD
                pending = in_doubt(pending, self.lead + self.lead // 2, np.inf)
            self._solve(wave.before_osd, state, batch, pending, pools)
            if self.seek_rivals:
                rank(pending)
                self._avoid(wave.penalized, batch, pending, best, pools)
            pending = in_doubt(pending, self.lead, SETTLING_GAPS[min(index, 1)])
        for shot in pending:  # one at a time, as a pool now grows to megabytes
            for gap, plan in self.closing:
                if gaps[shot] <= gap:
                    self._solve(plan, state, batch, np.array([shot]), pools)
                    rank(np.array([shot]))
            pools[shot] = Pool()
        return weigh(chains.graph, chains.labels, best, erased)[1][:, OBSERVABLES:], gaps

    def _add_few_faults(self, batch: Batch, pools: list[Pool]) -> None:
        """Every explanation by one fault or two."""
        chains, hashes = self.chains, hash_syndromes(batch.syndromes)
        for shots, *faults in (
            chains.single_faults(hashes),
            chains.double_faults(batch.syndromes, hashes),
        ):
            guesses = np.bitwise_xor.reduce([chains.guesses_of(each) for each in faults])
            lit, starts = np.unique(shots, return_index=True)
            for shot, own in zip(lit, np.split(guesses, starts)[1:], strict=True):
                pools[shot].add(own, np.ones(len(own), bool))

    def _vote(
        self, plan: kernel.Plan, state: kernel.State, batch: Batch, shots: Array, pools: list[Pool]
    ) -> None:
        chains, size = self.chains, len(plan.legs)
        solved, guesses, _ = chains.run(plan, state, batch.take(shots))
        votes = weigh(chains.graph, chains.labels, guesses, guesses[:, :0].copy())[1][:, PREDICTION]
        for row, shot in enumerate(shots):
            own = slice(row * size, (row + 1) * size)
            pools[shot].add(guesses[own], solved[own])
            pools[shot].votes.append(votes[own][solved[own]])

    def _solve(
        self, plan: kernel.Plan, state: kernel.State, batch: Batch, shots: Array, pools: list[Pool]
    ) -> None:
        for some in in_chunks(shots, 2 * len(plan.legs) * self.chains.parts):
            beliefs = self.chains.run(plan, state, batch.take(some), beliefs=True).beliefs
            for shot, row in zip(np.repeat(some, len(plan.legs)), beliefs, strict=True):
                solutions = self.chains.solve(batch, shot, row, RIVALS)
                pools[shot].add(solutions, np.ones(len(solutions), bool))

    def _avoid(
        self, plan: kernel.Plan, batch: Batch, shots: Array, best: Array, pools: list[Pool]
    ) -> None:
        chains, (syndromes, erased) = self.chains, batch.take(shots)
        shifts = unpack(best[shots].view(np.uint8), chains.parts).view(np.int8) * np.int8(PENALTY)
        if erased.shape[1]:
            shifts = np.where(erased, erased, shifts)
        state = kernel.new_state(chains.graph, shifted=True)
        solved, guesses, _ = chains.run(plan, state, Batch(syndromes, shifts))
        for row, shot in enumerate(shots):
            own = slice(row * PENALIZED_CHAINS, (row + 1) * PENALIZED_CHAINS)
            pools[shot].add(guesses[own], solved[own])
