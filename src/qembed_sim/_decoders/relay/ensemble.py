"""Relay-BP by vote: waves of chains on the shots still in doubt, then OSD."""

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import in_chunks, refuse_foreign_syndrome
from qembed_sim._decoders.relay.chains import OSD_CHAINS, Batch, Chains, hash_syndromes
from qembed_sim._decoders.relay.graph import weights_of
from qembed_sim._decoders.relay.parts import likeliest_faults
from qembed_sim._decoders.relay.propagation import ChainGroup, Workspace
from qembed_sim._decoders.relay.settings import ChainSettings
from qembed_sim._decoders.relay.solutions import weigh
from qembed_sim._decoders.relay.votes import Solutions, count_votes
from qembed_sim._faults.model import FaultModel


class Ensemble:
    """Decodes batches. A shot meets the same chains, in the same waves, in any batch."""

    def __init__(
        self, model: FaultModel, settings: ChainSettings, erasable: int, *, flagged: bool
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
        has_erasure = erased.shape[1] > 0
        for shots in in_chunks(lit, 1000 + (self.model.num_faults if has_erasure else 0)):
            hashes = hash_syndromes(syndromes[shots])
            first = inverse = np.arange(len(shots))
            if not has_erasure:  # equal syndromes are decoded once
                hashes, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
            batch = self.chains.batch(syndromes[shots[first]], erased[shots[first]])
            flips[shots] = self._decode(batch, hashes).view(np.uint8)[inverse, :width]
        return flips

    def _decode(self, batch: Batch, hashes: Array) -> Array:
        chains = self.chains
        singles, faults = chains.single_faults(hashes)
        found = Solutions(singles, self.weights[faults], chains.fault_labels[faults])

        workspace, pending = chains.new_workspace(), np.arange(len(hashes))
        for groups in chains.waves:
            for group in groups:
                for shots in in_chunks(pending, group.size * chains.parts // 8):
                    found += self._run(group, workspace, batch.take(shots), shots)
            _, leads = count_votes(found, len(hashes))
            pending = pending[leads[pending] < self.lead]
        for shots in in_chunks(pending, OSD_CHAINS * chains.parts * 2):
            found += self._run(chains.before_osd, workspace, batch.take(shots), shots)
        if self.flagged:
            # A hook that raises a flag is unlikely and lights many detectors, so chains settle on
            # three likely faults in place of two. That would cost distance 5 its slope.
            shots, first, second = chains.double_faults(batch.syndromes, hashes)
            weights = self.weights[first] + self.weights[second]
            labels = chains.fault_labels[first] ^ chains.fault_labels[second]
            found += Solutions(shots, weights, labels)
        return count_votes(found, len(hashes))[0]

    def _run(
        self, group: ChainGroup, workspace: Workspace, batch: Batch, shots: Array
    ) -> Solutions:
        chains, with_osd = self.chains, group is self.chains.before_osd
        solved, solutions, beliefs = chains.run(group, workspace, batch, beliefs=with_osd)
        owners = np.repeat(np.arange(len(shots)), group.size)
        if with_osd:
            for task in np.flatnonzero(~solved):
                solutions[task] = chains.solve(batch, owners[task], beliefs[task])
                solved[task] = True
        owners, solutions = owners[solved], solutions[solved]
        weights, labels = weigh(
            chains.graph, chains.labels, solutions, batch.erased_words()[owners]
        )
        return Solutions(shots[owners], weights, labels)
