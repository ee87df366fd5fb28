"""Relay-BP by recombination: the likeliest prediction found, and its gap to the next."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import in_chunks, refuse_foreign_syndrome, unpack_bits
from qembed_sim._decoders.relay.chains import Batch, Chains, hash_syndromes
from qembed_sim._decoders.relay.graph import weights_of
from qembed_sim._decoders.relay.propagation import ChainGroup, Workspace, new_workspace
from qembed_sim._decoders.relay.recombination import recombine
from qembed_sim._decoders.relay.rivals import Leaders, Rivals
from qembed_sim._decoders.relay.settings import ChainSettings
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
    voting: list[ChainGroup]
    before_osd: ChainGroup
    penalized: ChainGroup


@dataclass
class Findings:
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


class RecombiningSearch:
    """Decodes batches. A shot meets the same chains, in the same waves, in any batch.

    With `seek_rivals`, even an easy shot is searched for other predictions, so that its gap holds.
    """

    def __init__(
        self, model: FaultModel, settings: ChainSettings, erasable: int, *, seek_rivals: bool
    ) -> None:
        is_seen = sparse.row_weights(model.checks.T) > 0
        self.largest_gap = weights_of(model)[~is_seen].min(initial=np.inf)
        self.model = model.take(np.flatnonzero(is_seen))
        self.lead, self.seek_rivals = settings.solutions, seek_rivals
        if self.model.num_faults:
            chains = Chains(self.model, settings, erasable)
            self.chains, self.rivals = chains, Rivals(self.model, chains)
            # The calm opening chains can all make the same mistake, so the next wave joins them.
            first = [group for groups in chains.waves[:2] for group in groups]
            self.waves = [
                Wave(
                    voting=groups,
                    before_osd=chains.next_group((groups[-1].size + 1) // 2, [settings.memory]),
                    penalized=chains.next_group(
                        PENALIZED_CHAINS, [settings.memory] * PENALIZED_LEGS
                    ),
                )
                for groups in [first, *chains.waves[2:]]
            ]
            self.closing: list[tuple[float, ChainGroup]] = []
            if not seek_rivals:
                for gap, runs in CLOSING_RUNS:
                    group = chains.next_group(runs * settings.chains, [settings.memory])
                    self.closing.append((gap, group))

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
        findings = [Findings() for _ in batch.syndromes]
        best, gaps = np.zeros((len(findings), chains.words), np.int64), np.zeros(len(findings))
        self._add_few_faults(batch, findings)

        def rank(shots: Array) -> Array:
            """Bring their best solutions and gaps up to date, and give the labels of the best."""
            for shot in shots:
                guesses, solved = map(
                    np.concatenate, (findings[shot].guesses, findings[shot].solved)
                )
                best[shot], gaps[shot] = recombine(
                    chains.graph, chains.labels, guesses, solved, erased[shot]
                )
            return weigh(chains.graph, chains.labels, best[shots], erased[shots])[1]

        def in_doubt(shots: Array, lead: int, settling: float) -> Array:
            predictions = rank(shots)[:, PREDICTION]
            leads = [findings[s].lead_of(each) for s, each in zip(shots, predictions, strict=True)]
            is_agreed = (np.array(leads) >= lead) & (gaps[shots] >= AGREED_GAP)
            return np.asarray(shots[~is_agreed & (gaps[shots] <= settling)])

        workspace, pending = chains.new_workspace(), np.arange(len(findings))
        for index, wave in enumerate(self.waves):
            for group in wave.voting:
                self._vote(group, workspace, batch, pending, findings)
            if index == 0:
                rank(pending)
                misweighed = self._add_rivals(batch, best, findings)
            if index == 0 and not self.seek_rivals:  # most shots need no OSD
                pending = in_doubt(pending, self.lead + self.lead // 2, np.inf)
            self._solve(wave.before_osd, workspace, batch, pending, findings)
            if self.seek_rivals:
                rank(pending)
                self._avoid(wave.penalized, batch, pending, best, findings)
            pending = in_doubt(pending, self.lead, SETTLING_GAPS[min(index, 1)])
        for shot in pending:  # one at a time, as a shot's findings grow to megabytes here
            for gap, group in self.closing:
                if gaps[shot] <= gap:
                    self._solve(group, workspace, batch, np.array([shot]), findings)
                    rank(np.array([shot]))
            findings[shot] = Findings()
        weights, labels = weigh(chains.graph, chains.labels, best, erased)
        for row, weight, own in misweighed:
            if weight < weights[row]:
                if own[PREDICTION] != labels[row, PREDICTION]:
                    gaps[row] = weights[row] - weight
                weights[row], labels[row] = weight, own
        return labels[:, OBSERVABLES:], gaps

    def _add_rivals(
        self, batch: Batch, best: Array, findings: list[Findings]
    ) -> list[tuple[int, float, Array]]:
        """Add what the searches find near each shot's best solution, or lighter.

        Gives the shot, the weight and the labels of each find that is lighter than its bits show.
        """
        chains, rivals = self.chains, self.rivals
        erased = batch.erased_words()
        weights = weigh(chains.graph, chains.labels, best, erased)[0]
        is_solved = best.any(axis=1) | ~batch.syndromes.any(axis=1)
        leaders = Leaders(best, np.where(is_solved, weights, np.inf), best)
        doubtful = np.flatnonzero(
            ~is_solved | rivals.suspects(batch.syndromes.sum(axis=1, dtype=int), leaders)
        )
        _record(*rivals.by_beam(batch, leaders, doubtful, 2 * rivals.width), findings)
        shots, solutions, known = rivals.of_few_faults(batch, leaders)
        _record(shots, solutions, findings)
        shown, labels = weigh(chains.graph, chains.labels, solutions, erased[shots])
        return [
            (shots[row], known[row], labels[row]) for row in np.flatnonzero(known < shown - 1e-6)
        ]

    def _add_few_faults(self, batch: Batch, findings: list[Findings]) -> None:
        """Every explanation by one fault or two."""
        chains, hashes = self.chains, hash_syndromes(batch.syndromes)
        for shots, *faults in (
            chains.single_faults(hashes),
            chains.double_faults(batch.syndromes, hashes),
        ):
            guesses = np.bitwise_xor.reduce([chains.guesses_of(each) for each in faults])
            _record(shots, guesses, findings)

    def _vote(
        self,
        group: ChainGroup,
        workspace: Workspace,
        batch: Batch,
        shots: Array,
        findings: list[Findings],
    ) -> None:
        chains, size = self.chains, group.size
        solved, guesses, _ = chains.run(group, workspace, batch.take(shots))
        votes = weigh(chains.graph, chains.labels, guesses, guesses[:, :0].copy())[1][:, PREDICTION]
        for row, shot in enumerate(shots):
            own = slice(row * size, (row + 1) * size)
            findings[shot].add(guesses[own], solved[own])
            findings[shot].votes.append(votes[own][solved[own]])

    def _solve(
        self,
        group: ChainGroup,
        workspace: Workspace,
        batch: Batch,
        shots: Array,
        findings: list[Findings],
    ) -> None:
        for some in in_chunks(shots, 2 * group.size * self.chains.parts):
            beliefs = self.chains.run(group, workspace, batch.take(some), beliefs=True).beliefs
            for shot, row in zip(np.repeat(some, group.size), beliefs, strict=True):
                solutions = self.chains.solve(batch, shot, row, RIVALS)
                findings[shot].add(solutions, np.ones(len(solutions), bool))

    def _avoid(
        self, group: ChainGroup, batch: Batch, shots: Array, best: Array, findings: list[Findings]
    ) -> None:
        chains = self.chains
        syndromes, erased = batch.take(shots)
        shifts = unpack_bits(best[shots].view(np.uint8), chains.parts).view(np.int8) * np.int8(
            PENALTY
        )
        if erased.shape[1]:
            shifts = np.where(erased, erased, shifts)
        workspace = new_workspace(chains.graph, shifted=True)
        solved, guesses, _ = chains.run(group, workspace, Batch(syndromes, shifts))
        for row, shot in enumerate(shots):
            own = slice(row * PENALIZED_CHAINS, (row + 1) * PENALIZED_CHAINS)
            findings[shot].add(guesses[own], solved[own])


def _record(shots: Array, solutions: Array, findings: list[Findings]) -> None:
    """The shots are in rising order."""
    distinct, starts = np.unique(shots, return_index=True)
    for shot, own in zip(distinct, np.split(solutions, starts)[1:], strict=True):
        findings[shot].add(own, np.ones(len(own), bool))
