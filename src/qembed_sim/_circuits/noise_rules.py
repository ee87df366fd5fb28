"""Which of Stim's channels goes with each kind of operation."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import stim

Channel: TypeAlias = tuple[str, ...]  # Stim instructions without their targets


@dataclass(frozen=True)
class NoiseRules:
    """The noise that goes with each kind of operation, as plain values that can be saved."""

    once: Channel = ()  # on the data, in the round that is marked `capacity_noise`
    each_round: Channel = ()
    two_qubit: Channel = ()
    erasure: Channel = ()
    one_qubit: Channel = ()
    idle: Channel = ()
    waiting: Channel = ()  # on top of idling, while others are measured or reset
    after_measure: Channel = ()
    in_product: Channel = ()  # on each qubit of a measured product of three or more
    reset_flip: float = 0
    result_flip: float = 0

    @property
    def has_every_gate_error(self) -> bool:
        """Whether any Pauli can follow a two-qubit gate. Under pure dephasing most cannot."""
        channels = [stim.CircuitInstruction(f"{text} 0 1") for text in self.two_qubit]
        return any(all(channel.gate_args_copy()) for channel in channels)


def instruction(name: str, *arguments: float) -> str:
    """Stim saves six digits, so only those are kept: a saved circuit is the sampled one."""
    return f"{name}({', '.join(f'{value:.6g}' for value in arguments)})"


def gate_rules(bias: float | None, **chance: float) -> NoiseRules:
    """Circuit-level noise, from the probability of each rate of `NoiseModel.circuit`."""
    erasure = chance["erasure"]
    return NoiseRules(
        two_qubit=_two_qubit_channel(chance["two_qubit"], bias),
        erasure=(instruction("HERALDED_ERASE", erasure),) if erasure else (),
        one_qubit=one_qubit_channel(chance["one_qubit"], bias),
        idle=one_qubit_channel(chance["idle"], bias),
        waiting=one_qubit_channel(chance["waiting"], bias),
        after_measure=one_qubit_channel(chance["after_measure"], bias),
        in_product=one_qubit_channel(min(chance["two_qubit"], 0.75), bias),
        reset_flip=chance["reset"],
        result_flip=chance["measure"],
    )


def one_qubit_channel(p: float, bias: float | None) -> Channel:
    if not p:
        return ()
    if bias is None:
        return (instruction("DEPOLARIZE1", p),)
    if bias == math.inf:
        return (instruction("Z_ERROR", p),)
    px = p / (2 * (1 + bias))
    # Stim finds this channel's exact independent form wherever there is one (a bias above about
    # p / 4). Unlike three separate errors, it lets Stim split each Y into the parts matching needs.
    return (instruction("PAULI_CHANNEL_1", px, px, p * (bias / (1 + bias))),)


def _two_qubit_channel(p: float, bias: float | None) -> Channel:
    """IZ, ZI and ZZ are each 2 * bias times as likely as another error, as Z is on one qubit."""
    if not p:
        return ()
    if bias is None:
        return (instruction("DEPOLARIZE2", p),)
    other = p / (12 + 6 * bias)
    dephasing = p / 3 if bias == math.inf else 2 * bias * other
    errors = [first + second for first in "IXYZ" for second in "IXYZ"][1:]
    chances = (dephasing if error in ("IZ", "ZI", "ZZ") else other for error in errors)
    return (instruction("PAULI_CHANNEL_2", *chances),)
