"""Relay-BP by vote: waves of chains on the shots still in doubt, then OSD."""

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import in_chunks, refuse_foreign_syndrome
from qembed_sim._decoders.relay import RelayDecoder, kernel
from qembed_sim._decoders.relay.chains import OSD_CHAINS, Batch, Chains, hash_syndromes
from qembed_sim._decoders.relay.graph import weights_of
from qembed_sim._decoders.relay.parts import likeliest_faults
from qembed_sim._decoders.relay.solutions import weigh
from qembed_sim._decoders.relay.votes import Solutions, count_votes
from qembed_sim._faults.model import FaultModel


class Ensemble:
    """Decodes batches. A shot meets the same chains, in the same waves, in any batch."""

    def __init__(
        self, model: FaultModel, settings: RelayDecoder, erasable: int, *, flagged: bool
    ) -> None:
        model = likeliest_faults(model, erasable)
        self.model, self.lead, self.flagged = model, settings.solutions, flagged
        if model.num_faults:
            self.chains, self.weights = Chains(model, settings, erasable), weights_of(model)

    def __call__(self, syndromes: Array, erased: Array) -> Array:
        """The packed predictions for unpacked shots, given which faults each has erased."""
        width = (self.model.observables.shape[0] + 7) // 8
        flips = np.zeros((len(syndromes), width), np.uint8)
        lit = np.flatnonzero(syndromes.any(axis=1))
        if lit.size and not self.model.num_faults:
            refuse_foreign_syndrome()
        for shots in in_chunks(lit, 1000 + (self.model.num_faults if erased.shape[1] else 0)):
            hashes = hash_syndromes(syndromes[shots])
            first = inverse = np.arange(len(shots))
            if not erased.shape[1]:
                hashes, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
            batch = self.chains.batch(syndromes[shots[first]], erased[shots[first]])
            flips[shots] = self._decode(batch, hashes).view(np.uint8)[inverse, :width]
        return flips

    def _decode(self, batch: Batch, hashes: Array) -> Array:
        chains = self.chains
        singles, faults = chains.single_faults(hashes)
        found = Solutions(singles, self.weights[faults], chains.fault_labels[faults])

        state, pending = chains.new_state(), np.arange(len(hashes))
        for plans in chains.waves:
            for plan in plans:
                for shots in in_chunks(pending, len(plan.legs) * chains.parts // 8):
                    found += self._run(plan, state, batch.take(shots), shots)
            pending = pending[count_votes(found, len(hashes))[1][pending] < self.lead]
        for shots in in_chunks(pending, OSD_CHAINS * chains.parts * 2):
            found += self._run(chains.before_osd, state, batch.take(shots), shots)
        if self.flagged:
            # A hook that raises a flag is unlikely and lights many detectors, so chains settle on
            # three likely faults in place of two. That would cost distance 5 its slope.
            shots, *pair = chains.double_faults(batch.syndromes, hashes)
            first, second = chains.fault_labels[np.array(pair)]
            found += Solutions(shots, self.weights[np.array(pair)].sum(axis=0), first ^ second)
        return count_votes(found, len(hashes))[0]

    def _run(self, plan: kernel.Plan, state: kernel.State, batch: Batch, shots: Array) -> Solutions:
        chains, with_osd = self.chains, plan is self.chains.before_osd
        solved, solutions, beliefs = chains.run(plan, state, batch, beliefs=with_osd)
        owners = np.repeat(np.arange(len(shots)), len(plan.legs))
        if with_osd:
            for task in np.flatnonzero(~solved):
                solutions[task], solved[task] = (
                    chains.solve(batch, owners[task], beliefs[task]),
                    True,
                )
        owners, solutions = owners[solved], solutions[solved]
        weights, labels = weigh(
            chains.graph, chains.labels, solutions, batch.erased_words()[owners]
        )
        return Solutions(shots[owners], weights, labels)
