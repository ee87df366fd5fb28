"""Matching through PyMatching."""

import functools
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import Decoder, Predict, refuse_foreign_syndrome
from qembed_sim._decoders.heralds import find_heralds
from qembed_sim._decoders.matching.erasure import with_detours
from qembed_sim._decoders.matching.single_faults import MAX_TABLE_BITS, with_single_faults
from qembed_sim._decoders.relay import RelayDecoder
from qembed_sim._stim.errors_text import (
    Effect,
    effect_of,
    merge_errors,
    read_errors,
    write_model,
    written_errors,
)
from qembed_sim._support.errors import QembedError

HYPEREDGE = re.compile(r"(?:D\d+(?: L\d+)* ){2,}D\d+(?: L\d+)*")
# A long shot is nearly always in doubt somewhere, and OSD's time grows faster than its length.
_MOST_JUDGED_WHOLE, _JUDGES_WINDOW = 2000, 48  # detectors, and rounds

# The probability of each distinct way in which an error falls into edges.
Errors = dict[tuple[Effect, ...], float]


@dataclass(frozen=True, kw_only=True)
class MatchingDecoder(Decoder):
    _algorithm = "matching"

    def check(self, dem: stim.DetectorErrorModel) -> None:
        if (targets := find_hyperedge(dem)) is not None:
            raise QembedError(
                f"matching cannot decode this model: an error flips {targets}, more than two "
                "detectors, and is not decomposed; use the decoder 'relay' or 'auto'"
            )

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        return matcher(decomposed_errors(dem), dem)


@dataclass(frozen=True, kw_only=True)
class CorrelatedMatchingDecoder(MatchingDecoder):
    single_faults: bool = False  # look up those that matching gets wrong
    heralds: bool = False  # make erased edges free

    _algorithm = "correlated_matching"

    def __post_init__(self) -> None:
        self._require_booleans("single_faults", "heralds")

    def check(self, dem: stim.DetectorErrorModel) -> None:
        heralded = find_heralds(dem) if self.heralds else None
        super().check(heralded.without_heralds() if heralded else dem)

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        heralded = find_heralds(dem) if self.heralds else None
        return with_detours(heralded, self._matcher) if heralded else self._matcher(dem)

    def _matcher(self, dem: stim.DetectorErrorModel) -> Predict:
        errors = decomposed_errors(dem)
        graph = _graph(errors, dem, correlated=True)
        predict = _predictor(graph, correlated=True)
        if not self.single_faults or len(errors) * dem.num_detectors > MAX_TABLE_BITS:
            return predict

        def weigh(events: Array) -> Array:
            return np.asarray(
                graph.decode_batch(events, bit_packed_shots=True, return_weights=True)[1]
            )

        faults = ((whole_effect(edges), p) for edges, p in errors.items())
        return with_single_faults(predict, weigh, faults, dem)


@dataclass(frozen=True, kw_only=True)
class CheckedMatchingDecoder(MatchingDecoder):
    """Correlated matching, and `relay` where plain matching or a search gives another answer."""

    heralds: bool = False

    _algorithm = "checked_matching"

    def __post_init__(self) -> None:
        self._require_booleans("heralds")

    def settings(self) -> dict[str, Any]:
        return dict(sorted((super().settings() | {"relay": RelayDecoder().settings()}).items()))

    def check(self, dem: stim.DetectorErrorModel) -> None:
        CorrelatedMatchingDecoder(heralds=self.heralds).check(dem)

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        heralded = find_heralds(dem) if self.heralds else None

        def matching(*, correlated: bool) -> Predict:
            def on(model: stim.DetectorErrorModel) -> Predict:
                return matcher(decomposed_errors(model), model, correlated=correlated)

            return with_detours(heralded, on) if heralded else on(dem)

        if is_graph(dem):  # then matching by itself finds the likeliest set of errors
            return matching(correlated=False)
        from qembed_sim._decoders.matching.checked import CheckedPredictor  # imports numba

        window = _JUDGES_WINDOW if dem.num_detectors > _MOST_JUDGED_WHOLE else None
        judge = functools.partial(RelayDecoder(heralds=self.heralds, window=window)._compile, dem)
        matchings = matching(correlated=True), matching(correlated=False)
        return CheckedPredictor(dem, heralded, *matchings, judge)


def is_graph(dem: stim.DetectorErrorModel) -> bool:
    """Whether no error of a matchable model is in several pieces."""
    return not any(
        p and "^" in targets and effect_of(targets).detectors for p, targets in written_errors(dem)
    )


def find_hyperedge(dem: stim.DetectorErrorModel) -> str | None:
    """The targets of a piece with three or more detectors, which PyMatching would drop."""
    for p, targets in written_errors(dem):
        if p and (found := HYPEREDGE.search(targets)):
            return found[0]
    return None


def decomposed_errors(dem: stim.DetectorErrorModel) -> Errors:
    edge_of = functools.cache(effect_of)
    return merge_errors(
        (p, tuple(sorted(map(edge_of, targets.split(" ^ ")))))
        for p, targets in read_errors(dem)
        if p
    )


def whole_effect(edges: tuple[Effect, ...]) -> Effect:
    return effect_of(" ".join(" ".join(edge) for edge in edges))


def matcher(errors: Errors, dem: stim.DetectorErrorModel, *, correlated: bool = False) -> Predict:
    return _predictor(_graph(errors, dem, correlated=correlated), correlated=correlated)


def _graph(errors: Errors, dem: stim.DetectorErrorModel, *, correlated: bool) -> Any:
    """PyMatching on these errors, with as many detectors and observables as `dem` has."""
    import pymatching

    # Of parallel edges with different observables PyMatching keeps the first, not the likeliest.
    totals: defaultdict[Effect, float] = defaultdict(float)
    for edges, p in errors.items():
        for edge in edges:
            totals[edge] += p
    rarest_first = sorted(totals, key=lambda edge: totals[edge])
    likeliest = {edge.detectors: " ".join(edge) for edge in rarest_first}

    pieces = (
        (p, " ^ ".join([likeliest[edge.detectors] for edge in edges if edge.detectors]))
        for edges, p in errors.items()
    )
    model = write_model(
        (error for error in pieces if error[1]), dem.num_detectors, dem.num_observables
    )
    return pymatching.Matching.from_detector_error_model(model, enable_correlations=correlated)


def _predictor(graph: Any, *, correlated: bool) -> Predict:
    def predict(events: Array) -> Array:
        try:
            flips = graph.decode_batch(
                events,
                bit_packed_shots=True,
                bit_packed_predictions=True,
                enable_correlations=correlated,
            )
        except ValueError as error:
            if "perfect matching" not in str(error):
                raise
            refuse_foreign_syndrome()
        return np.asarray(flips, np.uint8)

    return predict
