"""Rotations about Z as sequences of H, S and T, by Qiskit's gridsynth."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Operator
from qiskit.synthesis import gridsynth_rz

from qembed_sim._algorithms.reading.gates import body_of, distance
from qembed_sim._algorithms.reading.tracking import RZ, Body
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import progress

LEAST_ERROR = 1e-13  # of one rotation; below it, doubles can no longer check the result


class Approximation(NamedTuple):
    body: Body
    error: float  # in operator norm, up to a phase


def allowed_error(angles: Sequence[float], precision: float) -> float:
    """For each rotation that is no power of T."""
    count = sum(angle % 1 != 0 for angle in angles)
    if precision / count < LEAST_ERROR:
        raise QembedError(
            f"precision={precision:g} leaves each of {count:,} rotations an error below "
            f"{LEAST_ERROR:g}, which cannot be checked; raise it to {2 * count * LEAST_ERROR:.1g}"
        )
    return precision / count


def expected_t_count(angle: float, error: float) -> int:
    """Ross and Selinger's 3 log2(1 / error), for a rotation that needs a sequence."""
    if _distance(angle - round(angle)) <= error:
        return round(angle) % 2
    return math.ceil(3 * math.log2(1 / error))


def approximations(angles: Sequence[float], error: float) -> dict[float, Approximation]:
    distinct, found = {angle for angle in angles if angle % 1}, {}
    with progress("synthesizing rotations", len(distinct)) as advance:
        for angle in sorted(distinct):
            found[angle] = _approximation(angle, error)
            advance()
    return found


def _approximation(angle: float, allowed: float) -> Approximation:
    if (error := _distance(angle - round(angle))) <= allowed:
        return Approximation(Body([(RZ, 0, round(angle))], 1, 1), error)
    radians, asked = (angle % 8) * math.pi / 4, allowed
    for _ in range(4):
        circuit = gridsynth_rz(radians, asked)
        error = distance(Operator(circuit).data, np.diag(np.exp([-0.5j * radians, 0.5j * radians])))
        if error <= allowed:
            return Approximation(body_of(circuit, names_are_unique=False), error)
        asked /= 2
    raise QembedError(
        f"Qiskit found no sequence within {allowed:.2g} of rz({radians!r}); raise the precision"
    )


def _distance(angle: float) -> float:
    """From the identity to a rotation by this angle."""
    return 2 * abs(math.sin(angle * math.pi / 16))
