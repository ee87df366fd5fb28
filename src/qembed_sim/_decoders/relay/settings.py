"""The settings that chains are made from. The decoder adds the rest, and checks them all."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ChainSettings:
    """`RelayDecoder` says what each one means."""

    solutions: int = 2
    chains: int = 16
    legs: int = 16
    iterations: int = 12
    memory: tuple[float, float] = (-0.2, 0.8)
    seed: int = 0


# Of the preset `relay_best`, and of every search for a confidence.
THOROUGH = ChainSettings(solutions=4, chains=128, legs=4)
