"""A rate to estimate, as a plan and then any number of independent units of work."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sinter
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._decoders.base import Decoder
from qembed_sim._decoders.matching import MatchingDecoder, find_hyperedge
from qembed_sim._decoders.registry import AutoDecoder, choose_decoder
from qembed_sim._faults.model import FaultModel
from qembed_sim._sampling.rare import pilot
from qembed_sim._sampling.rare.channels import Channels, find_rivals, halve_noise, read_channels
from qembed_sim._sampling.rare.decoding import Decoding, Sampler, compile_decoder
from qembed_sim._sampling.rare.draws import Draws, Shots
from qembed_sim._sampling.rare.hints import HintSampler
from qembed_sim._sampling.rare.plan import Plan, Sizes
from qembed_sim._sampling.rare.units import Advance, Unit, direct_unit, splitting_unit
from qembed_sim._stim.error_model import error_model
from qembed_sim._stim.errors_text import written_errors
from qembed_sim._support.progress import progress

_PILOT, _DIRECT, _SPLITTING = range(3)  # streams of random numbers
_NEGLIGIBLE = 0.002  # how errors this unlikely were merged moves a curve by about 1%
_NO_WORK = Sizes(units=0, group=1, members=0, moves=0, checks=0, is_quick=True)


def count_units(plan: Plan, effort: int) -> int:
    """An effort takes the units from 0 up to this number, so a greater one only adds to them."""
    return 0 if plan["method"] == "exact" else plan["units"] * effort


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
        self.seed, self.model = seed, model

    def __reduce__(self) -> tuple[Any, ...]:
        return RateProblem, (self.subject, self.decoder, self.parities, self.seed, self.model)

    def plan(self, *, may_sample: bool = True) -> Plan:
        """Run the pilot. Without `may_sample` it plans populations even where shots are cheaper."""
        plan = Plan(
            **_NO_WORK,
            method="exact",
            shots=0,
            descent=None,
            has_curve=bool(
                (np.minimum(self._faults.probabilities, self._channels.largest) < 0.5).all()
            ),
            is_erratic=False,
            is_heralded=self._channels.is_heralded,
            distortion=self._channels.distortion,
            decodes=0,
        )
        if not self._can_fail():
            return plan
        sizes = pilot.choose_sizes(self._draws, self._is_quick())
        decoding = Decoding(self._compiled, self._parities, 4 * sizes["checks"])
        rng = self._rng(_PILOT, 0)

        def decide() -> Sampler[None]:
            if may_sample:
                plan["shots"] = yield from pilot.direct_shots(self._source(rng), self._draws, sizes)
            if plan["shots"]:
                plan["method"] = "direct"
                return
            plan["descent"] = yield from pilot.plan_descent(
                self._draws,
                self._parities,
                rng,
                sizes,
                decoding,
                may_err=self._is_foreign and self._is_flipped,
            )
            plan["method"] = "splitting" if plan["descent"] else "exact"

        with progress("pilot batches") as advance:
            [(_, plan["decodes"])] = decoding.run([decide()], advance)
        plan["is_erratic"] = decoding.is_erratic
        return {**plan, **sizes}

    def run(
        self, plan: Plan, indices: Sequence[int], advance: Advance = lambda _: None
    ) -> list[Unit]:
        """These units, decoded together. `advance` is told of the work done, counted in units."""
        draws, descent = self._draws, plan["descent"]
        if descent is None:
            sources = (self._source(self._rng(_DIRECT, index)) for index in indices)
            samplers = [direct_unit(source, draws, plan["shots"], advance) for source in sources]
        else:
            hints = HintSampler(draws, descent["hints"], descent["top"])
            rngs = (self._rng(_SPLITTING, index) for index in indices)
            samplers = [splitting_unit(draws, hints, rng, plan, descent, advance) for rng in rngs]
        decoding = Decoding(self._compiled, self._parities, plan["checks"])
        return [
            unit | {"decodes": decodes, "is_erratic": decoding.is_erratic}
            for unit, decodes in decoding.run(samplers)
        ]

    def _can_fail(self) -> bool:
        if not self._faults.num_faults or not self._parities.nnz:
            return False
        # Our decoders predict no flip that no error can cause. Others may.
        return self._is_flipped or self._is_foreign

    @property
    def _is_foreign(self) -> bool:
        return not isinstance(self.decoder, Decoder)

    @property
    def _is_flipped(self) -> bool:
        return bool(sparse.multiply(self._parities, self._faults.observables).nnz)

    def _halved(self) -> Array | None:
        """The faults' probabilities at half the noise, which tell how each was merged."""
        if not _NEGLIGIBLE < self._channels.largest < 0.5:
            return None
        subject = halve_noise(self.subject)
        halved = FaultModel.from_dem(
            error_model(subject) if isinstance(subject, stim.Circuit) else subject
        )
        is_same = halved.num_faults == self._faults.num_faults and not (
            (halved.checks != self._faults.checks).nnz
        )
        return halved.probabilities if is_same else None

    def _is_quick(self) -> bool:
        """Whether the decoder is one that matches, or, being foreign, has a model that it could."""
        if isinstance(self.decoder, AutoDecoder):
            return choose_decoder(self.model) != "relay"
        if isinstance(self.decoder, Decoder):
            return isinstance(self.decoder, MatchingDecoder)
        return find_hyperedge(self.model) is None

    def _rng(self, stream: int, index: int) -> np.random.Generator:
        return np.random.default_rng([stream, index, self.seed])

    def _source(self, rng: np.random.Generator) -> Callable[[int], Shots]:
        """Ordinary shots, from the circuit itself if there is one."""
        seed = int(rng.integers(2**63))
        if isinstance(self.subject, stim.Circuit):
            sampler = self.subject.compile_detector_sampler(seed=seed)
            return lambda n: Shots(*sampler.sample(n, bit_packed=True, separate_observables=True))
        sampler = self.subject.compile_sampler(seed=seed)
        return lambda n: Shots(*sampler.sample(n, bit_packed=True)[:2])

    @functools.cached_property
    def _channels(self) -> Channels:
        if isinstance(self.subject, stim.Circuit):
            return read_channels(self.subject)
        largest = max((p for p, _ in written_errors(self.model.without_tags())), default=0)
        return Channels(largest)

    @functools.cached_property
    def _faults(self) -> FaultModel:
        return FaultModel.from_dem(self.model)

    @functools.cached_property
    def _draws(self) -> Draws:
        rivals = find_rivals(self.subject, self._faults) if self._channels.has_rivals else None
        return Draws(self._faults, self._channels.largest, self._halved(), rivals)

    @functools.cached_property
    def _parities(self) -> Matrix:
        count = self.model.num_observables
        if self.parities is None:
            return sparse.identity(count)
        return sparse.from_supports(self.parities, count)

    @functools.cached_property
    def _compiled(self) -> sinter.CompiledDecoder:
        return compile_decoder(self.decoder, self.model)
