"""Matching through PyMatching."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import Decoder, Predict, refuse_foreign_syndrome
from qembed_sim._decoders.matching.single_faults import MAX_TABLE_BITS, with_single_faults
from qembed_sim._errors import QembedError

HYPEREDGE = re.compile(r"^\s*error\((?!0\)).*?((?: D\d+(?: L\d+)*){3,})", re.MULTILINE)


class Edge(NamedTuple):
    """A piece of a decomposed error, as the text of its targets."""

    detectors: str
    observables: str


# The probability of each distinct way in which an error falls into edges.
Errors = dict[tuple[Edge, ...], float]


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
        return matcher(read_errors(dem), dem)


@dataclass(frozen=True, kw_only=True)
class CorrelatedMatchingDecoder(MatchingDecoder):
    single_faults: bool = False  # look up those that matching gets wrong

    _algorithm = "correlated_matching"

    def __post_init__(self) -> None:
        if not isinstance(self.single_faults, bool):
            raise QembedError(f"single_faults must be true or false, not {self.single_faults!r}")

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        errors = read_errors(dem)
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


def find_hyperedge(dem: stim.DetectorErrorModel) -> str | None:
    """The targets of a piece with three or more detectors, which PyMatching would drop."""
    found = HYPEREDGE.search(str(dem.without_tags()))
    return found[1].strip() if found else None


def read_errors(dem: stim.DetectorErrorModel) -> Errors:
    edges: dict[str, Edge] = {}
    errors: Errors = {}
    for line in str(dem.without_tags().flattened()).splitlines():
        head, _, targets = line.partition(" ")
        if not head.startswith("error") or not (p := float(head[6:-1])):
            continue
        pieces = targets.split(" ^ ")
        for piece in pieces:
            if piece not in edges:
                edges[piece] = Edge(*effect_of(piece))
        key = tuple(sorted(edges[piece] for piece in pieces))
        earlier = errors.get(key, 0.0)
        errors[key] = p * (1 - earlier) + earlier * (1 - p)
    return errors


def effect_of(targets: str) -> tuple[str, str]:
    """The detectors and the observables that are named an odd number of times, in one order."""
    names = targets.split()
    odd = sorted(name for name in set(names) if names.count(name) % 2)
    return " ".join(n for n in odd if n[0] == "D"), " ".join(n for n in odd if n[0] == "L")


def whole_effect(edges: tuple[Edge, ...]) -> tuple[str, str]:
    return effect_of(" ".join(" ".join(edge) for edge in edges))


def matcher(errors: Errors, dem: stim.DetectorErrorModel) -> Predict:
    return _predictor(_graph(errors, dem, correlated=False), correlated=False)


def _graph(errors: Errors, dem: stim.DetectorErrorModel, *, correlated: bool) -> Any:
    """PyMatching on these errors, with as many detectors and observables as `dem` has."""
    import pymatching

    # Of parallel edges with different observables PyMatching keeps the first, not the likeliest.
    totals: defaultdict[Edge, float] = defaultdict(float)
    for edges, p in errors.items():
        for edge in edges:
            totals[edge] += p
    likeliest = {e.detectors: " ".join(e) for e in sorted(totals, key=totals.__getitem__)}

    lines = [f"detector D{dem.num_detectors - 1}", f"logical_observable L{dem.num_observables - 1}"]
    for edges, p in errors.items():
        if pieces := [likeliest[edge.detectors] for edge in edges if edge.detectors]:
            lines.append(f"error({p!r}) " + " ^ ".join(pieces))
    return pymatching.Matching.from_detector_error_model(
        stim.DetectorErrorModel("\n".join(lines)), enable_correlations=correlated
    )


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
