"""The gate sets by name, and which of them suit which noise."""

from qembed_sim._circuits.noise import CIRCUIT_LEVEL, MODELS, NoiseModel
from qembed_sim._support.errors import QembedError, require_choice

GATE_SETS = ("controlled", "cz", "cx", "mpp")


def choose_gates(noise: NoiseModel | None, gates: str | None) -> str:
    """The gate set that was asked for, or the noise model's own."""
    if noise is not None and not isinstance(noise, NoiseModel):
        raise QembedError(f"noise must be a NoiseModel such as NoiseModel.sd6(1e-3), not {noise!r}")
    if gates is None:
        gates = "controlled" if noise is None else MODELS[noise.name].gates
    require_choice("gate set", gates, GATE_SETS)
    if gates == "mpp" and noise is not None and noise.name in CIRCUIT_LEVEL:
        raise QembedError(
            f"{noise.name} noise acts on gates, and gates='mpp' has none; use gates='controlled', "
            "'cz' or 'cx', or phenomenological noise"
        )
    return gates


def choose_overlap(noise: NoiseModel | None, gates: str, overlap: bool | None) -> bool:
    """Whether resets and measurements run beside gates: as asked, or as the noise model has it."""
    if overlap is None:
        return noise is not None and MODELS[noise.name].overlap
    if overlap and (gates == "mpp" or (noise is not None and noise.name not in CIRCUIT_LEVEL)):
        raise QembedError(
            "overlap saves layers of gates, which count only with circuit-level noise or none, and "
            "not with gates='mpp'; leave it out"
        )
    return overlap
