"""A rate to estimate, as a strategy and then any number of independent units of work."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sinter
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._decoders.base import Decoder
from qembed_sim._decoders.matching import (
    CheckedMatchingDecoder,
    MatchingDecoder,
    find_hyperedge,
    is_graph,
)
from qembed_sim._decoders.registry import AUTO_CHOICES, AutoDecoder, choose_decoder
from qembed_sim._decoders.relay import LayersDecoder, RelayDecoder
from qembed_sim._faults.model import FaultModel
from qembed_sim._sampling.direct import decode
from qembed_sim._sampling.postselection import Discarding, PostSelecting, packed_mask
from qembed_sim._sampling.rare import pilot
from qembed_sim._sampling.rare.channels import Channels, exact_text, find_rivals, read_channels
from qembed_sim._sampling.rare.decoding import (
    Decoding,
    Sampler,
    batch_size,
    compile_decoder,
    in_batches,
)
from qembed_sim._sampling.rare.draws import Draws, PackedShots
from qembed_sim._sampling.rare.erasure import heralded_faults
from qembed_sim._sampling.rare.halves import Halves
from qembed_sim._sampling.rare.hints import HintSampler, Stars
from qembed_sim._sampling.rare.library import Library, build_library
from qembed_sim._sampling.rare.strategy import Sizes, Strategy
from qembed_sim._sampling.rare.summation import Summation, plan_summation
from qembed_sim._sampling.rare.units import Unit, direct_unit, splitting_unit
from qembed_sim._stim.error_model import error_model
from qembed_sim._support.progress import Advance, progress

_PILOT, _DIRECT, _SPLITTING, _COMPARING, _SUMMING = range(5)  # streams of random numbers
_NO_WORK = Sizes(
    units=0,
    group=1,
    members=0,
    moves=0,
    checks=0,
    hinted=0,
    listed=0,
    pairs=0,
    library=0,
    is_quick=True,
)
# A decoder that knows Y for a pair of X and Z is seldom misled by either half.
# On a large model it errs more, and no population makes up for what the samples miss.
_PAIR_SHARE, _LARGE_PAIR_SHARE = 0.15, 0.3
_DISCARD_SHOTS = 20_000
_SMALL = 60_000  # detectors lit by all faults
_LAYERS_WORK = 100  # its work is fixed, and about that of `relay` on a shot of so many faults


def count_units(strategy: Strategy, effort: int) -> int:
    """An effort takes the units from 0 up to this number, so a greater one only adds to them."""
    return 0 if strategy["method"] == "exact" else strategy["units"] * effort


def direct_strategy(shots: int) -> Strategy:
    """Units of so many ordinary shots, chosen without a pilot."""
    sizes: Sizes = {**_NO_WORK, "group": 4, "members": 8}
    return Strategy(
        **sizes,
        method="direct",
        shots=shots,
        descent=None,
        is_erratic=False,
        discarded=0,
        distortion=0,
        decodes=0,
    )


class RateProblem:
    """How often the decoder gets any of the parities wrong; by default, any observable.

    It can be pickled if the decoder can. What it compiles on first use is kept, but not pickled.
    """

    def __init__(
        self,
        subject: stim.Circuit | stim.DetectorErrorModel,
        decoder: sinter.Decoder,
        parities: Sequence[Sequence[int]] | None = None,
        seed: int = 0,
        model: stim.DetectorErrorModel | None = None,
    ) -> None:
        if model is None:
            model = error_model(subject) if isinstance(subject, stim.Circuit) else subject
        self.subject, self.decoder, self.parities = subject, decoder, parities
        self._selected: Sequence[int] = ()
        if isinstance(decoder, PostSelecting):
            self.decoder, self._selected = decoder.decoder, decoder.detectors
        self._given_decoder = decoder
        self.seed, self.model = seed, model

    def __reduce__(self) -> tuple[Any, ...]:
        subject = self.subject
        if isinstance(subject, stim.Circuit):
            subject = _ExactCircuit(subject)
        return RateProblem, (subject, self._given_decoder, self.parities, self.seed, self.model)

    def choose_strategy(self, *, may_sample: bool = True) -> Strategy:
        """Run the pilot. Without `may_sample` populations are chosen even where shots cost less."""
        strategy = Strategy(
            **_NO_WORK,
            method="exact",
            shots=0,
            descent=None,
            is_erratic=False,
            discarded=0,
            distortion=self._channels.distortion,
            decodes=0,
        )
        if not self._can_fail():
            return self._with_discards(strategy)
        sizes = self._sizes.copy()
        decoding = Decoding(self._compiled, self._parities, 4 * sizes["checks"])
        rng = self._rng(_PILOT, 0)

        def decide() -> Sampler[None]:
            trial = None
            if may_sample and self._summation:
                trial = yield from self._summation.unit(rng)
            if may_sample and not (trial and trial["is_whole"] and not strategy["distortion"]):
                source = self._source(rng)
                strategy["shots"] = yield from pilot.direct_shots(source, self._draws, sizes)
            if strategy["shots"]:
                strategy["method"] = "direct"
                return
            if trial and self._summation and self._summation.serves(trial):
                strategy["method"] = "summation" if trial["failed"] else "exact"
                sizes["units"], sizes["group"] = 2 if trial["is_whole"] else 8, 1
                return
            if not self._draws.is_random.any():
                return
            strategy["descent"] = yield from pilot.choose_descent(
                self._draws,
                self._library,
                self._stars,
                self._halves,
                rng,
                sizes,
                decoding,
                may_err=self._is_foreign and self._is_flipped,
                searches=self._searches,
                corrects_pairs=self._searches or type(self.decoder) is MatchingDecoder,
            )
            strategy["method"] = "splitting" if strategy["descent"] else "exact"

        with progress("pilot batches") as advance:
            [(_, strategy["decodes"])] = decoding.run([decide()], advance)
        strategy["is_erratic"] = decoding.is_erratic
        return self._with_discards({**strategy, **sizes})

    def run(
        self, strategy: Strategy, indices: Sequence[int], advance: Advance = lambda amount=1: None
    ) -> list[Unit]:
        """These units, decoded together. `advance` is told of the units done, after every batch."""
        draws, descent = self._draws, strategy["descent"]
        if strategy["method"] == "summation" and self._summation:
            samplers = [self._summation.unit(self._rng(_SUMMING, index)) for index in indices]
        elif descent is None:
            sources = (self._source(self._rng(_DIRECT, index)) for index in indices)
            samplers = [
                direct_unit(source, draws, strategy["shots"], advance) for source in sources
            ]
        else:
            hints = HintSampler(draws, self._stars, self._halves, descent["hints"])
            rngs = (self._rng(_SPLITTING, index) for index in indices)
            samplers = [
                splitting_unit(draws, hints, rng, strategy, descent, advance) for rng in rngs
            ]
        decoding = Decoding(self._compiled, self._parities, strategy["checks"])
        return [
            unit | {"decodes": decodes, "is_erratic": decoding.is_erratic}
            for unit, decodes in decoding.run(samplers, on_batch=lambda: advance(0))
        ]

    def shot_work(self) -> float:
        """What a shot costs: the model's size times the faults of a shot. It is 0 for a model that
        is small or matchable, on which even a rare rate is soon estimated."""
        size = self._faults.checks.nnz
        if size <= _SMALL or self._is_quick():
            return 0
        if isinstance(self._chosen, LayersDecoder):
            return float(size * _LAYERS_WORK)
        return float(size * (1 + self._faults.probabilities.sum()))

    def is_far_below(self) -> bool:
        """Whether failures are so rare that their estimate would need no populations."""
        sampler = pilot.is_far_below(self._draws, self._rng(_PILOT, 1))
        [(answer, _)] = Decoding(self._compiled, self._parities, 0).run([sampler])
        return answer

    def sample_answers(self, strategy: Strategy) -> bytes:
        """Some hard shots and the decoder's answers, on which a faithful copy must agree."""
        rng, count = self._rng(_COMPARING, 0), strategy["members"]
        if strategy["descent"] is None:
            shots = self._source(rng)(count)
        else:
            shots = self._draws.shots(self._draws.draw(rng, count, strategy["descent"]["last"]))
        answers = decode(self._compiled, shots.events, self.model.num_observables)
        return shots.events.tobytes() + answers.tobytes()

    def _with_discards(self, strategy: Strategy) -> Strategy:
        """Where nothing can fail, no unit of work measures their share."""
        if self._selected and strategy["method"] == "exact":
            source, mask = self._source(self._rng(_PILOT, 2)), self._mask
            counts = in_batches(_DISCARD_SHOTS, batch_size(self._draws, 0))
            lit = sum(int((source(count).events & mask).any(axis=1).sum()) for count in counts)
            strategy["discarded"] = lit / _DISCARD_SHOTS
        return strategy

    def _can_fail(self) -> bool:
        if not self._faults.num_faults or not self._parities.nnz:
            return False
        # Our decoders predict no flip that no error can cause. Others may.
        return self._is_flipped or self._is_foreign

    @property
    def _is_foreign(self) -> bool:
        return not isinstance(self.decoder, Decoder)

    @property
    def _searches(self) -> bool:
        """Whether the decoder looks up every pair of faults, and searches among more."""
        return isinstance(self._chosen, CheckedMatchingDecoder | RelayDecoder)

    @property
    def _is_flipped(self) -> bool:
        return bool(sparse.multiply(self._parities, self._faults.observables).nnz)

    def _is_quick(self) -> bool:
        """Whether the decoder is one that matches, or, being foreign, has a model that it could."""
        if isinstance(self.decoder, Decoder):
            return isinstance(self._chosen, MatchingDecoder)
        return find_hyperedge(self.model) is None

    def _rng(self, stream: int, index: int) -> np.random.Generator:
        return np.random.default_rng([stream, index, self.seed])

    def _source(self, rng: np.random.Generator) -> Callable[[int], PackedShots]:
        """Ordinary shots, from the circuit itself if there is one."""
        seed = int(rng.integers(2**63))
        if isinstance(self.subject, stim.Circuit):
            sampler = self.subject.compile_detector_sampler(seed=seed)
            return lambda n: PackedShots(
                *sampler.sample(n, bit_packed=True, separate_observables=True)
            )
        sampler = self.subject.compile_sampler(seed=seed)
        return lambda n: PackedShots(*sampler.sample(n, bit_packed=True)[:2])

    @functools.cached_property
    def _chosen(self) -> sinter.Decoder:
        """The decoder, or for `auto` the one that it runs."""
        if isinstance(self.decoder, AutoDecoder):
            return AUTO_CHOICES[choose_decoder(self.model)]
        return self.decoder

    @functools.cached_property
    def _channels(self) -> Channels:
        if isinstance(self.subject, stim.Circuit):
            return read_channels(self.subject)
        return Channels()

    @functools.cached_property
    def _faults_and_leaders(self) -> tuple[FaultModel, Array | None]:
        if self._channels.is_heralded:
            return heralded_faults(self.subject)
        return FaultModel.from_dem(self.model), None

    @property
    def _faults(self) -> FaultModel:
        return self._faults_and_leaders[0]

    @functools.cached_property
    def _draws(self) -> Draws:
        faults, leaders = self._faults_and_leaders
        rivals = find_rivals(self.subject, faults) if self._channels.has_rivals else None
        return Draws(faults, rivals, leaders)

    @functools.cached_property
    def _summation(self) -> Summation | None:
        if not self._selected or self._channels.has_rivals:
            return None
        return plan_summation(self._draws, self._selected, self._parities, self.seed)

    @property
    def _mask(self) -> Array:
        return packed_mask(self._selected, self.model.num_detectors)

    @functools.cached_property
    def _sizes(self) -> Sizes:
        sizes = pilot.choose_sizes(self._draws, self._is_quick())
        # `layers` may well fail on a pair, but is too slow to be given them all.
        if self._searches or isinstance(self._chosen, LayersDecoder):
            sizes["listed"] = sizes["pairs"] = sizes["listed"] // 16
            if not sizes["is_quick"]:  # the searches make a hard shot slow even on a small model
                sizes["members"] = min(sizes["members"], 64)
            elif not is_graph(self.model):
                sizes = pilot.with_slow_failures(sizes, self._draws)
        return sizes

    @functools.cached_property
    def _library(self) -> Library:
        """It is too large to store, and the seed gives it again in every process."""
        is_blind_to_pairs = self._is_foreign or type(self.decoder) is MatchingDecoder
        share = _LARGE_PAIR_SHARE if self._faults.checks.nnz > pilot.LARGE else _PAIR_SHARE
        return build_library(
            self._draws,
            self._parities,
            seed=self.seed,
            size=self._sizes["library"],
            pair_share=1 if is_blind_to_pairs else share,
        )

    @functools.cached_property
    def _halves(self) -> Halves | None:
        return Halves(self._draws, self._library) if len(self._library.logicals) else None

    @functools.cached_property
    def _stars(self) -> Stars:
        return Stars(self._draws)

    @functools.cached_property
    def _parities(self) -> Matrix:
        count = self.model.num_observables
        if self.parities is None:
            return sparse.identity(count)
        return sparse.from_supports(self.parities, count)

    @functools.cached_property
    def _compiled(self) -> sinter.CompiledDecoder:
        compiled = compile_decoder(self.decoder, self.model)
        if not self._selected:
            return compiled
        return Discarding(compiled, self._mask, self.model.num_observables)


class _ExactCircuit:
    """Unpickles as the circuit. Stim's own pickle keeps only six digits of a probability."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self._circuit = circuit

    def __reduce__(self) -> tuple[Any, ...]:
        return stim.Circuit, (exact_text(self._circuit),)
