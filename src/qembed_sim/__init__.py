"""Non-CSS quantum code embeddings, their circuits and their thresholds.

Each name is imported on first use, so that importing the package stays quick.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from qembed_sim import codes as codes
    from qembed_sim._analysis.fit import ThresholdFit as ThresholdFit
    from qembed_sim._analysis.fit import fit_threshold as fit_threshold
    from qembed_sim._analysis.plot import plot_threshold as plot_threshold
    from qembed_sim._certify import Distance as Distance
    from qembed_sim._certify import distance as distance
    from qembed_sim._certify.one_round.recovery import Recovery as Recovery
    from qembed_sim._certify.one_round.recovery import two_stage_recovery as two_stage_recovery
    from qembed_sim._certify.one_round.report import SurgeryReport as SurgeryReport
    from qembed_sim._certify.one_round.report import surgery_report as surgery_report
    from qembed_sim._circuits.noise import NoiseModel as NoiseModel
    from qembed_sim._codes.stabilizer_code import StabilizerCode as StabilizerCode
    from qembed_sim._decoders.registry import sinter_decoders as sinter_decoders
    from qembed_sim._decoders.relay import RelayDecoder as RelayDecoder
    from qembed_sim._drawing.draw import draw as draw
    from qembed_sim._embedding.ancilla import AncillaComplex as AncillaComplex
    from qembed_sim._embedding.cone import symplectic_cone as symplectic_cone
    from qembed_sim._embedding.embedding import Embedding as Embedding
    from qembed_sim._embedding.embedding import Gadget as Gadget
    from qembed_sim._embedding.fast import fast_surgery as fast_surgery
    from qembed_sim._embedding.layers.layer_code import layer_code as layer_code
    from qembed_sim._embedding.layers.reduce_weight import reduce_weight as reduce_weight
    from qembed_sim._embedding.surgery.build import surgery as surgery
    from qembed_sim._errors import QembedError as QembedError
    from qembed_sim._errors import QembedWarning as QembedWarning
    from qembed_sim._extraction.bare.scheduler import find_schedule as find_schedule
    from qembed_sim._extraction.schedule import Schedule as Schedule
    from qembed_sim._formats.load import load_code as load_code
    from qembed_sim._formats.native.embeddings import load_embedding as load_embedding
    from qembed_sim._formats.native.embeddings import save_embedding as save_embedding
    from qembed_sim._formats.save import save_code as save_code
    from qembed_sim._programs.experiment import Experiment as Experiment
    from qembed_sim._programs.fault_complex import FaultComplex as FaultComplex
    from qembed_sim._programs.measurement import logical_measurement as logical_measurement
    from qembed_sim._programs.memory import memory as memory
    from qembed_sim._programs.program import logical_program as logical_program
    from qembed_sim._sampling.estimate import RateEstimate as RateEstimate
    from qembed_sim._sampling.estimate import estimate_rate as estimate_rate
    from qembed_sim._sweep.run import run_sweep as run_sweep

__version__ = "1.1.0"

_HOMES = {
    "AncillaComplex": "_embedding.ancilla",
    "Distance": "_certify",
    "Embedding": "_embedding.embedding",
    "Experiment": "_programs.experiment",
    "FaultComplex": "_programs.fault_complex",
    "Gadget": "_embedding.embedding",
    "NoiseModel": "_circuits.noise",
    "QembedError": "_errors",
    "QembedWarning": "_errors",
    "RateEstimate": "_sampling.estimate",
    "Recovery": "_certify.one_round.recovery",
    "RelayDecoder": "_decoders.relay",
    "Schedule": "_extraction.schedule",
    "StabilizerCode": "_codes.stabilizer_code",
    "SurgeryReport": "_certify.one_round.report",
    "ThresholdFit": "_analysis.fit",
    "distance": "_certify",
    "draw": "_drawing.draw",
    "estimate_rate": "_sampling.estimate",
    "fast_surgery": "_embedding.fast",
    "find_schedule": "_extraction.bare.scheduler",
    "fit_threshold": "_analysis.fit",
    "layer_code": "_embedding.layers.layer_code",
    "load_code": "_formats.load",
    "load_embedding": "_formats.native.embeddings",
    "logical_measurement": "_programs.measurement",
    "logical_program": "_programs.program",
    "memory": "_programs.memory",
    "plot_threshold": "_analysis.plot",
    "reduce_weight": "_embedding.layers.reduce_weight",
    "run_sweep": "_sweep.run",
    "save_code": "_formats.save",
    "save_embedding": "_formats.native.embeddings",
    "sinter_decoders": "_decoders.registry",
    "surgery": "_embedding.surgery.build",
    "surgery_report": "_certify.one_round.report",
    "symplectic_cone": "_embedding.cone",
    "two_stage_recovery": "_certify.one_round.recovery",
}
__all__ = ["codes", *_HOMES]


def __getattr__(name: str) -> _typing.Any:
    if name == "codes":
        return _importlib.import_module(f"{__name__}.codes")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
