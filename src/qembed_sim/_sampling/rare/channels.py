"""Noise channels whose cases exclude each other, which an error model treats as independent.

That errs in two ways. Each case gets a slightly wrong probability, which `distortion` bounds. And
two cases can happen together where no single case has their effect, which `find_rivals` tracks.
"""

import re
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array, Matrix
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.errors_text import flipped_by
from qembed_sim._support.errors import QembedError

_CHANNEL = re.compile(r"^\s*(\w+)\(([^)]*)\)(.*)", re.MULTILINE)
_TAGGED_CHANNEL = re.compile(r"^\s*(\w+)((?:\[[^]]*\])?)\(([^)]*)\)(.*)", re.MULTILINE)
_TAGGED_ERROR = re.compile(r"error\[(\d+)\]\((.*?)\)(.*)")
_ELSE = "ELSE_CORRELATED_ERROR"


class Channels(NamedTuple):
    is_heralded: bool = False
    distortion: float = 0  # the most by which the model misstates a case's probability, relatively
    has_rivals: bool = False


def read_channels(circuit: stim.Circuit) -> Channels:
    is_heralded, distortion, has_rivals = False, 0.0, False
    chain: list[float] = []  # the cases of the last E and of the ELSEs after it
    seen = set()
    for name, arguments, _ in _CHANNEL.findall(str(circuit.without_tags())):
        if (name, arguments) in seen or not _is_noise(name):
            continue
        cases = _cases(arguments)
        if name in ("E", _ELSE):
            chain = [cases[1]] if name == "E" else [*chain, cases[1] * (1 - sum(chain))]
            distortion = max(distortion, sum(chain) - min(filter(None, chain), default=0))
            has_rivals |= name == _ELSE
            continue
        seen.add((name, arguments))
        if name.startswith("HERALDED"):
            is_heralded |= bool(cases.any())
            possible = cases[cases > 0]
            if len(set(possible)) > 1 or len(possible) == 3:  # see `heralded_faults`
                distortion = max(distortion, possible.sum() * possible.max() / possible.min())
        elif name.startswith("PAULI_CHANNEL"):
            has_rivals |= _has_rivals(cases)
            if not _is_exact(name, arguments):
                joined = cases.sum() - cases[cases > 0]
                made = _products(cases)[cases > 0] / cases[cases > 0]
                distortion = max(distortion, *joined, *made)
    return Channels(is_heralded, float(distortion), has_rivals)


def find_rivals(circuit: stim.Circuit, model: FaultModel) -> Matrix:
    """Faults by channels: the share of a fault's probability that is a case of that channel."""
    count = 0

    def tagged(match: re.Match[str]) -> str:
        nonlocal count
        name, arguments, targets = match.groups()
        if name in ("E", _ELSE):
            if name == "E":
                count += 1
            return f"{name}[{count}]({arguments}){targets}"
        if not name.startswith("PAULI_CHANNEL") or not _has_rivals(_cases(arguments)):
            return match[0]
        lines = []
        for qubits in np.reshape(targets.split(), (-1, int(name[-1]))):
            count += 1
            lines.append(f"{name}[{count}]({arguments}) {' '.join(qubits)}")
        return "\n".join(lines)

    text = _CHANNEL.sub(tagged, str(circuit.without_tags().flattened()))
    dem = stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True)
    effects = zip(*map(sparse.supports, (model.checks.T, model.observables.T)), strict=True)
    faults = {
        frozenset([*(f"D{d}" for d in lit), *(f"L{o}" for o in flipped)]): fault
        for fault, (lit, flipped) in enumerate(effects)
    }
    shares = sp.dok_array((model.num_faults, count + 1))
    for channel, p, targets in _TAGGED_ERROR.findall(str(dem)):
        if (fault := faults.get(flipped_by(targets))) is not None:
            shares[fault, int(channel)] += float(p) / model.probabilities[fault]
    return shares.tocsr()


def scale_noise(
    subject: stim.Circuit | stim.DetectorErrorModel, scale: float
) -> stim.Circuit | stim.DetectorErrorModel:
    """With every probability multiplied. It raises if one is, or would become, a half or more."""

    def scaled(match: re.Match[str]) -> str:
        name, tag, arguments, targets = match.groups()
        if name != "error" and not (isinstance(subject, stim.Circuit) and _is_noise(name)):
            return match[0]
        cases = _cases(arguments)[1:]
        if cases.max() * max(scale, 1) >= 0.5 or cases.sum() * scale > 1:
            raise QembedError(
                f"{name}({arguments}) cannot be taken to scale {scale:g}, since no probability may "
                "be one half or more; estimate the rate of each noise strength by itself"
            )
        return f"{name}{tag}({','.join(map(repr, (cases * scale).tolist()))}){targets}"

    text = exact_text(subject) if isinstance(subject, stim.Circuit) else str(subject)
    return type(subject)(_TAGGED_CHANNEL.sub(scaled, text))


def exact_text(circuit: stim.Circuit) -> str:
    """Stim's own text keeps only six digits of a probability."""
    lines = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            lines += [f"REPEAT {item.repeat_count} {{", exact_text(item.body_copy()), "}"]
        else:
            arguments = ",".join(map(repr, item.gate_args_copy()))
            lines.append(_TAGGED_CHANNEL.sub(rf"\1\2({arguments})\4", str(item)))
    return "\n".join(lines)


def _is_noise(name: str) -> bool:
    return bool(stim.gate_data(name).is_noisy_gate) or name == "MPAD"


def _cases(arguments: str) -> Array:
    """The probabilities, after a 0 for the identity. In that order, Paulis multiply by XOR."""
    return np.array([0, *map(float, arguments.split(","))])


def _products(cases: Array) -> Array:
    """The chance that two independent cases make each Pauli."""
    paulis = np.arange(len(cases))
    return np.asarray(cases[paulis[:, None] ^ paulis] @ cases / 2)


def _has_rivals(cases: Array) -> bool:
    return bool(_products(cases)[1:][cases[1:] == 0].any())


def _is_exact(name: str, arguments: str) -> bool:
    """Whether Stim finds independent errors that give just this channel."""
    try:
        stim.Circuit(f"{name}({arguments}) 0 1").detector_error_model()
    except ValueError:
        return False
    return True
