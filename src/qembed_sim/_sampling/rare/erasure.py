"""Heralded channels as draws of faults.

An error model makes their cases independent, so that two of them cancel on the herald and leave an
error that nobody announced. Here a channel of probability P has a Poisson count of mean -ln(1 - P),
and each draw is one of its cases. Every draw after the first also undoes the channel's first case,
its *leader*, so the herald fires once. An odd sum of equally likely cases is again each of them
with equal chance, so for an erasure this is exact.
"""

import math
import re
from collections import defaultdict

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel
from qembed_sim._sampling.rare.channels import exact_text
from qembed_sim._stim.errors_text import flipped_by, write_model

_HERALDED = re.compile(r"^(HERALDED\w+)\(([^)]*)\)(.*)", re.MULTILINE)
_ERROR = re.compile(r"error(?:\[(\d+)\])?\((.*?)\)(.*)")
_NEARLY_ONE = 1 - 1e-9


def heralded_faults(circuit: stim.Circuit) -> tuple[FaultModel, Array]:
    """The faults, and for each its leader. That of the others, and of the blank, is the blank."""
    chances: list[float] = []

    def tagged(match: re.Match[str]) -> str:
        name, arguments, targets = match.groups()
        chance, first = sum(map(float, arguments.split(","))), len(chances)
        chances.extend(chance for _ in targets.split())
        numbered = enumerate(targets.split(), start=first)
        return "\n".join(f"{name}[{index}]({arguments}) {qubit}" for index, qubit in numbered)

    text = _HERALDED.sub(tagged, exact_text(circuit.without_tags().flattened()))
    dem = stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True)
    plain, cases = [], defaultdict[int, list[tuple[float, frozenset[str]]]](list)
    for channel, p, targets in _ERROR.findall(str(dem)):
        if channel:
            cases[int(channel)].append((float(p), flipped_by(targets)))
        else:
            plain.append((float(p), targets))
    others = FaultModel.from_dem(write_model(plain, dem.num_detectors, dem.num_observables))

    effects, means, leaders = list[frozenset[str]](), list[float](), [-1] * others.num_faults
    for channel, own in cases.items():
        chance = chances[channel]
        mean = -math.log1p(-min(chance, _NEARLY_ONE))
        # If a case flips nothing, then no detector hears the herald, and nothing need be undone.
        is_heard = sum(p for p, _ in own) > chance * (1 - 1e-6)
        leaders += [len(leaders) if is_heard else -1] * len(own)
        effects += [effect for _, effect in own]
        means += [mean * p / chance for p, _ in own]

    def flipping(letter: str, count: int) -> sparse.Matrix:
        supports = [sorted(int(x[1:]) for x in effect if x[0] == letter) for effect in effects]
        return sparse.from_supports(supports, count).T

    model = FaultModel(
        sparse.hstack([others.checks, flipping("D", dem.num_detectors)]),
        sparse.hstack([others.observables, flipping("L", dem.num_observables)]),
        np.append(others.probabilities, -np.expm1(-2 * np.array(means)) / 2),
    )
    return model, np.array([*leaders, -1]) % (model.num_faults + 1)
