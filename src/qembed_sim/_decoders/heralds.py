"""Heralds of erasure, found from the error model alone.

Stim writes an erasure as equally likely errors that all light the herald's detector and, apart from
that, form a group: nothing, X, Z and both. In a shot where the herald fires, the group's generators
therefore cost nothing. The heralds leave the model, and each shot says which faults are erased.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
import stim

from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._decoders.base import unpack_bits
from qembed_sim._stim.errors_text import (
    Error,
    effect_of,
    flipped_by,
    merge_errors,
    read_errors,
    write_model,
)

# An erasable fault is given this chance while its heralds are silent. A circuit never does that,
# but shots sampled from its error model do, when two errors on one herald cancel there.
UNHERALDED = 1e-7

Flipped = frozenset[str]


@dataclass(frozen=True, eq=False)
class HeraldedModel:
    errors: list[Error]  # those that no herald announces, on the other detectors renumbered
    erasures: list[str]  # the targets of each fault that a herald can erase, likewise
    erased_by: Matrix  # the whole model's detectors by erasures
    detectors: Array  # those that are no heralds
    num_observables: int

    def without_heralds(self) -> stim.DetectorErrorModel:
        """The model of a shot with nothing erased. The erasures are its first errors."""
        errors = [*((UNHERALDED, targets) for targets in self.erasures), *self.errors]
        return write_model(errors, len(self.detectors), self.num_observables)

    def split(self, events: Array) -> tuple[Array, Array]:
        """From packed shots: the events of the other detectors, and what is erased, unpacked."""
        fired = unpack_bits(events, self.erased_by.shape[0])
        erased = sp.csr_array(fired, dtype=np.int32) @ self.erased_by
        return np.ascontiguousarray(fired[:, self.detectors]), erased.astype(bool).toarray()


def find_heralds(dem: stim.DetectorErrorModel) -> HeraldedModel | None:
    """The model with its heralds set apart, or None if it has too few.

    A check on a code's boundary can look just like a herald, so only their share tells erasure
    from ordinary noise. Probabilities are only compared, so the answer is the same at every p.
    """
    errors = [(p, targets) for p, targets in read_errors(dem) if p]
    if 3 * sum(" " not in targets for _, targets in errors) <= dem.num_detectors:
        return None  # each herald has an error that lights it alone
    effects = [flipped_by(targets) for _, targets in errors]
    chances = merge_errors((p, effect) for (p, _), effect in zip(errors, effects, strict=True))
    groups = _herald_groups(chances)
    whole = sum(len(group) == 4 for group in groups.values())
    if not (3 * whole > dem.num_detectors or 4 * len(groups) > 3 * dem.num_detectors):
        return None

    others = [index for index in range(dem.num_detectors) if f"D{index}" not in groups]
    names = {f"D{old}": f"D{new}" for new, old in enumerate(others)}

    def renumbered(targets: str) -> str:
        return " ".join([names.get(name, name) for name in targets.split()])

    written = {effect: targets for (_, targets), effect in zip(errors, effects, strict=True)}
    erasures: dict[Flipped, tuple[int, str]] = {}
    links = []
    for herald, group in groups.items():
        for targets in _generators(herald, [written[effect] for effect in group]):
            effect = flipped_by(targets)
            if effect not in erasures:
                erasures[effect] = len(erasures), renumbered(targets)
            links.append((int(herald[1:]), erasures[effect][0]))
    if not links:
        return None
    shape = dem.num_detectors, len(erasures)
    erased_by = sp.csr_array((np.ones(len(links), np.int32), tuple(np.array(links).T)), shape=shape)
    unheralded = [
        (p, renumbered(targets))
        for (p, targets), effect in zip(errors, effects, strict=True)
        if effect and groups.keys().isdisjoint(effect)
    ]
    erasable = [targets for _, targets in erasures.values()]
    return HeraldedModel(unheralded, erasable, erased_by, np.array(others), dem.num_observables)


def _herald_groups(chances: dict[Flipped, float]) -> dict[str, list[Flipped]]:
    """For each herald, the errors that light it."""
    errors_on: defaultdict[str, list[Flipped]] = defaultdict(list)
    for effect in chances:
        for name in _detectors(effect):
            errors_on[name].append(effect)
    groups = {}
    for name, group in errors_on.items():
        is_closed = len(group) < 3 or (
            len(group) == 4 and group[0] ^ group[1] == group[2] ^ group[3]
        )
        first = chances[group[0]]
        if is_closed and all(math.isclose(chances[each], first, rel_tol=1e-3) for each in group):
            groups[name] = group
    lone = {name: group for name, group in groups.items() if frozenset([name]) in group}
    return {
        name: group
        for name, group in lone.items()
        if all(sum(other in lone for other in effect) == 1 for effect in group)
    }


def _generators(herald: str, group: list[str]) -> list[str]:
    """The two lightest errors without their herald, in pieces if they are more than an edge."""
    wholes = {targets: effect_of(f"{targets} {herald}") for targets in group}
    sizes = {targets: whole.detectors.count("D") for targets, whole in wholes.items()}
    lightest = sorted(group, key=lambda targets: (sizes[targets], wholes[targets]))[1:3]
    generators = []
    for targets in lightest:
        if sizes[targets] == 0:
            continue
        pieces = [effect_of(" ".join(flipped_by(piece) - {herald})) for piece in targets.split("^")]
        if sizes[targets] <= 2 or any(p.observables and not p.detectors for p in pieces):
            pieces = [wholes[targets]]
        generators.append(" ^ ".join(sorted(" ".join(p).strip() for p in pieces if p.detectors)))
    return generators


def _detectors(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if name[0] == "D")
