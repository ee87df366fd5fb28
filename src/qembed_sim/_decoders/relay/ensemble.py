"""Relay-BP by vote: waves of chains on the shots still in doubt, searches, and at last OSD."""

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import in_chunks, refuse_foreign_syndrome
from qembed_sim._decoders.relay.chains import OSD_CHAINS, Batch, Chains, hash_syndromes
from qembed_sim._decoders.relay.graph import weights_of
from qembed_sim._decoders.relay.parts import likeliest_faults
from qembed_sim._decoders.relay.propagation import ChainGroup
from qembed_sim._decoders.relay.rivals import MOST_SEARCHED, Leaders, Rivals
from qembed_sim._decoders.relay.settings import ChainSettings
from qembed_sim._decoders.relay.solutions import weigh
from qembed_sim._decoders.relay.votes import Solutions, count_votes
from qembed_sim._faults.model import FaultModel

# From this width on the beam search is surer than the later waves, and settles a light shot.
_SETTLING_WIDTH = 64


class Ensemble:
    """Decodes batches. A shot meets the same chains, in the same waves, in any batch."""

    def __init__(self, model: FaultModel, settings: ChainSettings, erasable: int) -> None:
        model = likeliest_faults(model, erasable)
        self.model, self.lead = model, settings.solutions
        if model.num_faults:
            self.chains, self.weights = Chains(model, settings, erasable), weights_of(model)
            self.rivals = Rivals(model, self.chains)
            self.width = self.rivals.width * max(1, settings.solutions // 2)

    def __call__(self, syndromes: Array, erased: Array) -> Array:
        """The packed predictions for unpacked shots, given which faults each has erased."""
        width = (self.model.observables.shape[0] + 7) // 8
        flips = np.zeros((len(syndromes), width), np.uint8)
        lit = np.flatnonzero(syndromes.any(axis=1))
        if lit.size and not self.model.num_faults:
            refuse_foreign_syndrome()
        has_erasure = erased.shape[1] > 0
        bytes_per_shot = 1000 + self.model.num_faults // (1 if has_erasure else 16)
        for shots in in_chunks(lit, bytes_per_shot):
            hashes = hash_syndromes(syndromes[shots])
            first = inverse = np.arange(len(shots))
            if not has_erasure:  # equal syndromes are decoded once
                hashes, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
            batch = self.chains.batch(syndromes[shots[first]], erased[shots[first]])
            winners, _ = count_votes(self.solutions(batch, hashes), len(hashes))
            flips[shots] = winners.view(np.uint8)[inverse, :width]
        return flips

    def solutions(self, batch: Batch, hashes: Array) -> Solutions:
        chains, rivals = self.chains, self.rivals
        singles, faults = chains.single_faults(hashes)
        votes = np.ones(len(singles), np.int64)
        poll = _Poll(
            chains,
            batch,
            Solutions(singles, self.weights[faults], chains.fault_labels[faults], votes),
        )
        pending = np.arange(len(hashes))
        lit = batch.syndromes.sum(axis=1, dtype=np.uint32).astype(int)
        for group in chains.waves[0]:
            poll.run(group, pending, is_opening=True)
        poll.add(*rivals.of_few_faults(batch, poll.leaders))
        is_open, is_settled = poll.leads() < self.lead, np.zeros(len(hashes), bool)
        if self.width >= _SETTLING_WIDTH:
            searched = np.flatnonzero(is_open & (lit <= MOST_SEARCHED))
            poll.add(*rivals.by_beam(batch, poll.leaders, searched, self.width))
            is_settled[searched] = rivals.is_plausible(lit, poll.leaders, searched)

        # Two chains can agree on the wrong half of a logical fault, so a suspect gets more votes.
        is_suspect = rivals.suspects(lit, poll.leaders)
        pending = np.flatnonzero((is_open | is_suspect) & ~is_settled)
        for groups in chains.waves[1:]:
            for group in groups:
                poll.run(group, pending)
            if len(pending):
                pending = pending[poll.leads()[pending] < self.lead]
        poll.solve(pending)
        suspects = np.flatnonzero(rivals.suspects(lit, poll.leaders) & ~is_settled)
        poll.add(*rivals.by_beam(batch, poll.leaders, np.union1d(pending, suspects), self.width))
        return poll.found


class _Poll:
    """What has been found for one batch."""

    def __init__(self, chains: Chains, batch: Batch, found: Solutions) -> None:
        self.chains, self.batch, self.found = chains, batch, found
        self.workspace, self.erased = chains.new_workspace(), batch.erased_words()
        nothing = np.zeros((len(batch.syndromes), chains.words), np.int64)
        self.leaders = Leaders(nothing, np.full(len(nothing), np.inf), ~nothing)

    def leads(self) -> Array:
        return count_votes(self.found, len(self.erased))[1]

    def add(
        self, shots: Array, solutions: Array, known: Array | float = np.inf, votes: int = 0
    ) -> None:
        """`known` are weights that the solutions' bits may not show."""
        chains = self.chains
        weights, labels = weigh(chains.graph, chains.labels, solutions, self.erased[shots])
        weights = np.minimum(weights, known)
        self.found += Solutions(shots, weights, labels, np.full(len(shots), votes))
        self.leaders.update(shots, solutions, weights)

    def run(self, group: ChainGroup, pending: Array, *, is_opening: bool = False) -> None:
        for shots in in_chunks(pending, group.size * self.chains.parts // 8):
            solved, guesses, _ = self.chains.run(group, self.workspace, self.batch.take(shots))
            solutions = guesses if solved.all() else guesses[solved]
            self.add(np.repeat(shots, group.size)[solved], solutions, votes=1)
            if is_opening:  # such a group is one chain, and meets every shot
                self.leaders.agreed[shots[0] : shots[-1] + 1] &= guesses

    def solve(self, pending: Array) -> None:
        """By OSD, on the beliefs of a few more chains."""
        chains, group = self.chains, self.chains.before_osd
        for shots in in_chunks(pending, OSD_CHAINS * chains.parts * 2):
            some = self.batch.take(shots)
            solved, solutions, beliefs = chains.run(group, self.workspace, some, beliefs=True)
            for task in np.flatnonzero(~solved).tolist():
                solutions[task] = chains.solve(some, task // group.size, beliefs[task])
            self.add(np.repeat(shots, group.size), solutions, votes=1)
