"""The search for one block's unit: the least degree, then the fewest edges, then few couplers."""

import copy
import itertools
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.extractor.annealer import Annealer, Wish
from qembed_sim._embedding.extractor.implied import without_implied_faces
from qembed_sim._embedding.extractor.ports import FEW_GENERATORS, few_ports
from qembed_sim._embedding.extractor.unit import PROOF_BUDGET, Unit, proved_expansion
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import progress

_LEAST_DEGREE = 6
_MORE_DEGREES = 8  # that are tried beyond the first
_SHARINGS = (3, 2, 1)  # ports on a vertex
_FINES = (1.0, 5.0)  # on long routes; the second gives more ports, which are easier to wire
_NEARLY = 6  # broken limits, after which a longer run is worth a try
_STEPS, _FULL_SIZE = 80_000, 20  # for each vertex, in a graph of at least so many
_HOT, _WARM = 0.4, 0.3
# A tight degree leaves few graphs, and a slow run from the heat finds them best.
_LONG_RUNS, _LONG, _RETRY = 8, 8, 3  # how many, and two lengths in ordinary runs


@lru_cache(maxsize=32)  # equal blocks share a design
def design_unit(
    code: StabilizerCode,
    generators: PauliTable,
    *,
    target: int,
    max_degree: int | None,
    bridges: int,
    effort: int,
    seed: int,
) -> Unit:
    """A unit for the group of these logicals, with room for so many bridges."""
    load, rng = max(code.max_weight, code.max_degree), np.random.default_rng(seed)
    first = max(load + (2 if len(generators) <= FEW_GENERATORS else 3), _LEAST_DEGREE)
    last = min(max_degree or first + _MORE_DEGREES, first + _MORE_DEGREES)
    is_tight = last < first
    degrees = range(max(min(first, last), load), last + 1)
    for degree, fine in itertools.product(degrees, _FINES[::-1] if is_tight else _FINES):
        chosen = few_ports(code, generators, degree, fine, effort, rng)
        if code.stabilizers.degrees()[chosen.letters.indices].max() >= degree:
            continue
        for sharing in _SHARINGS:
            wish = Wish(code, chosen, target, degree, sharing, bridges)
            if unit := _smallest(wish, rng, effort, _LONG_RUNS if is_tight else 0):
                return without_implied_faces(_with_proof(unit, effort), rng)
    raise QembedError(
        f"no extractor of degree {last} was found that keeps distance {target} on the "
        f"[[{code.n}, {code.k}]] block, whose own qubits have up to {load} couplers; raise "
        "max_degree or effort, or ask for fewer logicals"
    )


def _smallest(wish: Wish, rng: np.random.Generator, effort: int, long_runs: int) -> Unit | None:
    counts, size = wish.counts, len(wish.counts)
    needs = np.minimum(np.minimum(counts, counts.sum() - counts), wish.target)
    if (wish.vertex_rooms < needs).any() or wish.most_edges < size - 1:
        return None
    steps = effort * _STEPS * size * min(size, _FULL_SIZE) // _FULL_SIZE
    annealer = Annealer(wish, rng, effort)
    fewest = max(size - 1, -(-int(needs.sum()) // 2))
    # With fewer edges the cuts lack some, and with more the vertices have no room to move them.
    start = min(int(size * (counts.mean() + 3) / 2), wish.most_edges - size // 8)

    def reaches(edges: int, hot: float, lengths: Iterable[int]) -> bool:
        """By an ordinary run or, if that came near, by runs of these lengths."""
        advance()
        return annealer.reach(edges, hot, steps) or (
            annealer.excess <= _NEARLY
            and any(annealer.reach(edges, _HOT, length * steps) for length in lengths)
        )

    with progress(f"graphs tried at degree {wish.degree}") as advance:
        starts = dict.fromkeys([max(start, fewest), wish.most_edges])
        edges = next((edges for edges in starts if reaches(edges, _HOT, [_RETRY])), None)
        if edges is None:
            return None
        best, stride, tries = copy.deepcopy(annealer), max(1, edges // 12), 2
        spare = itertools.repeat(_LONG, long_runs)
        while tries and edges > fewest:
            fewer = max(edges - stride, fewest)
            if reaches(fewer, _WARM, spare if stride == 1 else ()):
                best, edges = copy.deepcopy(annealer), fewer
            elif stride > 1:
                stride //= 2
            else:
                tries -= 1
    return best.polished(steps)


def _with_proof(unit: Unit, effort: int) -> Unit:
    if unit.proved:
        return unit
    level = proved_expansion(unit.edges, unit.counts, unit.target - 1, PROOF_BUDGET * effort)
    return replace(unit, proved=level)
