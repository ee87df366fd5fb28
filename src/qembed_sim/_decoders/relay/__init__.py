"""The decoders that run Relay-BP. They import its compiled loops only when given a model.

Relay-BP is min-sum belief propagation with memory: each fault's prior is mixed with its last
posterior. A *chain* runs *legs*; each leg keeps the beliefs, forgets the messages and draws new
memory strengths, until its guess explains the syndrome.

1. A fault whose effect is that of two others with no detector in common, as Y is X and Z, is left
   out of the graph. It makes each of its parts likelier when the other seems present. The split is
   found from the model alone, and keeps circuits with both detector types cheap.
2. Thirty-two chains run side by side in 16-bit vector lanes, and a lane that finishes takes up the
   next chain. Integer arithmetic gives the same answers on every CPU and in every batch.
3. Solutions are weighed in the full model, and the prediction whose distinct solutions are
   likeliest together wins. A single fault that explains the syndrome is always a candidate.
4. An exact search looks for an explanation by fewer faults than the chains found, up to four.
5. Shots without a clear winner get further waves of chains, and in the end bit-packed OSD.
6. A light shot gets a beam search if it is still in doubt, or if the faults of its solution hide
   each other's detectors, as half of a logical fault does. On a large model this search comes
   before the further waves, and often takes their place.

Recombination:

Two solutions of a syndrome differ by cycles: connected sets of faults that light no detector. Each
solution is right in most places and careless in a few, and in a large model that noise drowns the
difference between predictions. With `recombine`, the cycles between all solutions are collected,
also from chains that converged only in places, and swapped one by one into the lightest solution of
each prediction. Cycles that keep the prediction then add to its likelihood.

More chains seldom help where none converges, as on colour codes: the right prediction is not
outvoted, but never found. So a shot in doubt also gets a run of OSD for every two chains, and each
run offers its three cheapest solutions with another prediction. If the gap is still 8 or less after
the last wave, it gets one more run for each of the `chains`, and at 4 or less three more.

The layers decoder:

A layer code's model is matchable but for its seams: the faults that light more than two detectors
even when split into parts. Near threshold no chain converges on it, and `relay` spends every one in
vain. `layers` does a fixed, small amount of work on each shot instead:

1. It averages the beliefs of three `chains` of eight `iterations`, and runs OSD on the likeliest
   parts only. Most detectors meet one or two of those and drop out, so little is left to eliminate.
   A cluster of parts that has no solution gains more. It does that twice (`solutions`).
2. In a sparse shot it keeps one solution's faults on the seams, and matches the rest.
3. It recombines these solutions and the chains' guesses.
4. If a solution predicts otherwise than that result, it repeats steps 1 and 3 with longer chains,
   up to three times.
"""

import dataclasses
import functools
import math
import numbers
from typing import Any

import stim

from qembed_sim._decoders.base import CompiledDecoder, Decoder, Predict
from qembed_sim._decoders.relay.settings import THOROUGH, ChainSettings
from qembed_sim._decoders.windows import WindowedPredictor
from qembed_sim._faults.model import FaultModel
from qembed_sim._support.errors import QembedError


@dataclasses.dataclass(frozen=True, kw_only=True)
class RelayDecoder(ChainSettings, Decoder):
    """Relay-BP followed by ordered-statistics decoding: a sinter decoder for any error model.

    Independent chains of belief propagation each look for a set of faults that explains a shot.
    The defaults are the preset `relay`.

    Args:
        solutions: A shot is done once this many more chains have found its likeliest prediction
            than have found any other.
        chains: The most chains spent on a shot before OSD is tried.
        legs: The most legs in a chain. Each starts from the beliefs of the one before.
        iterations: The most iterations in a leg.
        memory: The range from which each leg after the first draws its memory strengths.
        seed: Fixes those draws, and with them the answer to every syndrome.
        heralds: Find the heralds of erasure in the model, and make the faults that they erase free.
        recombine: Build better solutions from the pieces of those that chains and OSD find, as
            the preset `relay_best` does.
        min_confidence: Discard a shot, in sinter's way, if its gap in natural log likelihood to
            the best other prediction is below this. It cannot be combined with `window`.
        window: Decode this many rounds at a time, and commit the older half of them. The default
            decodes all rounds together.

    Raises:
        QembedError: If a setting is out of range.

    >>> import stim, qembed_sim as qe
    >>> dem = stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0\\nerror(0.1) D0 D1\\nerror(0.1) D1")
    >>> decoder = qe.RelayDecoder(solutions=3, chains=48).compile_decoder_for_dem(dem=dem)
    >>> events, flips, _ = dem.compile_sampler().sample(100, bit_packed=True)
    >>> predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    >>> bool((predicted == flips).all())
    True
    """

    heralds: bool = False
    recombine: bool = False
    min_confidence: float | None = None
    window: int | None = None

    _algorithm = "relay"
    _revision = 2

    def __post_init__(self) -> None:
        self._require_integers(solutions=1, chains=1, legs=1, iterations=1, seed=0)
        self._require_booleans("heralds", "recombine")
        if self.window is not None:
            self._require_integers(window=2)
        if self.min_confidence is not None:
            self._require_confidence(self.min_confidence)
        if self.solutions > self.chains:
            raise QembedError(
                f"solutions={self.solutions} is more than chains={self.chains}, and a chain finds "
                "one solution at most; raise chains"
            )
        ends = list(self.memory) if isinstance(self.memory, tuple | list) else []
        is_pair = len(ends) == 2 and all(isinstance(end, numbers.Real) for end in ends)
        if not (is_pair and -1 < ends[0] <= ends[1] < 1):
            raise QembedError(
                f"memory must be (low, high) with -1 < low <= high < 1, not {self.memory!r}"
            )
        object.__setattr__(self, "memory", (float(ends[0]), float(ends[1])))

    def _require_confidence(self, least: object) -> None:
        if (
            isinstance(least, bool)
            or not isinstance(least, numbers.Real)
            or not 0 <= float(least) < math.inf
        ):
            raise QembedError(
                f"min_confidence must be a gap in log likelihood of 0 or more, not {least!r}"
            )
        if self.window is not None:
            raise QembedError(
                "min_confidence compares predictions for the whole shot, which a window does not "
                f"see; remove window={self.window} or min_confidence"
            )
        object.__setattr__(self, "min_confidence", float(least))

    def settings(self) -> dict[str, Any]:
        """Everything that decides the answers.

        Returns:
            Plain JSON values, under sorted keys.
        """
        return super().settings() | {"memory": list(self.memory)}

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        """This decoder, set up for one error model.

        Args:
            dem: Any error model. Its errors need not be decomposed.

        Returns:
            A sinter compiled decoder, which also has `decode_with_confidence`.

        Raises:
            QembedError: If the model is too large with its loops unrolled.
        """
        compiled = super().compile_decoder_for_dem(dem=dem)
        return dataclasses.replace(compiled, min_confidence=self.min_confidence)

    def _takes_windows(self) -> bool:
        return self.window is not None

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        from qembed_sim._decoders.relay.predictor import RelayPredictor  # imports numba

        compile_whole = functools.partial(
            RelayPredictor,
            settings=self,
            heralds=self.heralds,
            recombine=self.recombine,
        )
        if self.window is None:
            return compile_whole(dem)
        return WindowedPredictor(
            dem, self.window, self.window // 2, lambda model: compile_whole(model.to_dem())
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class LayersDecoder(Decoder):
    """For models that are matchable but for their seams, as layer codes are."""

    solutions: int = 2  # runs of OSD
    chains: int = 3  # whose beliefs are averaged for each run
    iterations: int = 8  # of each chain
    window: int = 48  # rounds that are decoded together; the last quarter is decoded again

    _algorithm = "layers"
    _least_batch = 32  # one for each lane
    _revision = 2

    def __post_init__(self) -> None:
        self._require_integers(solutions=1, chains=1, iterations=1, window=2)

    def _takes_windows(self) -> bool:
        return True

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        return self._windows(dem, stray=None)

    def _windows(self, dem: stim.DetectorErrorModel, stray: int | None) -> Predict:
        from qembed_sim._decoders.relay.layers import LayersPredictor  # imports numba

        def compile_window(model: FaultModel) -> Predict:
            return LayersPredictor(
                model, self.solutions, self.chains, self.iterations, dem.num_observables, stray
            )

        return WindowedPredictor(dem, self.window, 3 * self.window // 4, compile_window)


@dataclasses.dataclass(frozen=True, kw_only=True)
class AccurateLayersDecoder(LayersDecoder):
    """It also doubts a shot whose runs agree, if their chains ended far from the solution."""

    stray: int = 22  # faults in the largest cluster of that difference, on average

    _algorithm = "layers_accurate"
    _revision = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_integers(stray=0)

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        return self._windows(dem, self.stray)


ACCURATE = RelayDecoder(solutions=4, chains=128, legs=32)
BEST = RelayDecoder(**dataclasses.asdict(THOROUGH), recombine=True)
