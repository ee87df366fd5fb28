"""Reading Stim's two text formats from a user's file."""

import stim

from qembed_sim._stim.size import parse_stim
from qembed_sim._support.files import PathLike, read_text


def read_circuit(path: PathLike) -> stim.Circuit:
    return parse_stim(read_text(path, "the circuit") + "\n", kind="stim", name=path)


def read_error_model(path: PathLike) -> stim.DetectorErrorModel:
    return parse_stim(read_text(path, "the error model") + "\n", kind="dem", name=path)
