"""Noise channels whose cases exclude each other, which an error model treats as independent."""

import re
from typing import NamedTuple

import numpy as np
import stim

_CHANNEL = re.compile(r"^\s*(\w+)(?:\[[^\]]*\])?\(([^)]*)\)", re.MULTILINE)


class Channels(NamedTuple):
    largest: float  # no single error is likelier
    is_heralded: bool
    distortion: float  # the most by which the model misstates an error's probability, relatively


def read_channels(circuit: stim.Circuit) -> Channels:
    largest, is_heralded, distortions = 0.0, False, [0.0]
    chain: list[float] = []  # the cases of the last E and the ELSE_CORRELATED_ERRORs after it
    seen = set()
    for name, arguments in _CHANNEL.findall(str(circuit)):
        is_noise = stim.gate_data(name).is_noisy_gate or name == "MPAD"
        if not is_noise or name.startswith("I") or (name, arguments) in seen:
            continue
        cases = [float(p) for p in arguments.split(",")]
        largest = max(largest, *cases)
        if name in ("E", "ELSE_CORRELATED_ERROR"):
            chain = cases if name == "E" else [*chain, cases[0] * (1 - sum(chain))]
            distortions.append(_left_out(np.array(chain)).max(initial=0))
            continue
        seen.add((name, arguments))
        if name.startswith("HERALDED"):
            is_heralded |= any(cases)
        elif name.startswith("PAULI_CHANNEL") and not _is_exact(name, arguments):
            distortions.append(_of_pauli_channel(np.array([0, *cases])))
    return Channels(largest, is_heralded, float(max(distortions)))


def _is_exact(name: str, arguments: str) -> bool:
    """Whether Stim finds independent errors that give just this channel."""
    try:
        stim.Circuit(f"{name}({arguments}) 0 1").detector_error_model()
    except ValueError:
        return False
    return True


def _left_out(cases: np.ndarray) -> np.ndarray:
    """For each possible case, the chance that independence adds another to it."""
    return np.asarray(cases.sum() - cases[cases > 0])


def _of_pauli_channel(cases: np.ndarray) -> float:
    """Two cases together also make a third. In Stim's order, Paulis multiply by XOR."""
    paulis = np.arange(len(cases))
    made = cases[paulis[:, None] ^ paulis] @ cases / 2
    is_possible = cases > 0
    return float(
        np.maximum(_left_out(cases), made[is_possible] / cases[is_possible]).max(initial=0)
    )
