"""Sweeps, decoders that misbehave on purpose, and child processes. Workers import this too."""

import contextlib
import ctypes
import hashlib
import os
import random
import re
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import sinter
import stim

import qembed_sim as qe

PATIENCE = 180  # seconds; only a failing test ever waits this long
_IMPORTED_FROM = [str(Path(each).parents[1]) for each in (__file__, qe.__file__)]
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join(_IMPORTED_FROM)}
SMALL = {
    "task": "memory",
    "codes": ["repetition:d=3"],
    "noise": "code_capacity",
    "channel": "bit_flip",
    "p": [0.1],
    "decoders": ["matching"],
    "max_shots": 1000,
}
RARE = SMALL | {"codes": ["repetition:d=5"], "p": [1e-3], "sampling": "rare", "max_shots": None}
ENDLESS = SMALL | {"p": [0.1, 0.2], "max_shots": 10**15}


@dataclass
class Blind(sinter.Decoder):
    """Predicts no flips. It notes its process, and may misbehave."""

    notes: str = ""
    act: str = ""

    def compile_decoder_for_dem(self, *, dem):
        self.note("compiled", hashlib.sha256(str(dem).encode()).hexdigest())
        return _CompiledBlind(self, (dem.num_observables + 7) // 8)

    def note(self, *words):
        if self.notes:
            with open(self.notes, "a") as file:
                file.write(" ".join(map(str, (os.getpid(), *words))) + "\n")


@dataclass
class _CompiledBlind(sinter.CompiledDecoder):
    owner: Blind
    width: int

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events, act = bit_packed_detection_event_data, self.owner.act
        self.owner.note("decoded", len(events), hashlib.sha256(events.tobytes()).hexdigest())
        if act == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if act == "raise":
            raise RuntimeError("out of luck")
        if act == "hang":
            ctypes.PyDLL(None).sleep(2 * PATIENCE)  # holds the interpreter's lock, as ldpc does
        if act == "dawdle":
            time.sleep(0.1)
        if act == "discard":
            return np.ones((len(events), self.width + 1), np.uint8)
        return np.zeros((len(events), self.width), np.uint8)


@dataclass
class AbroadOnly(Blind):
    """Misbehaves in every process but one."""

    home: int = 0

    def compile_decoder_for_dem(self, *, dem):
        act = "" if os.getpid() == self.home else self.act
        return Blind(self.notes, act).compile_decoder_for_dem(dem=dem)


@dataclass
class Mover(Blind):
    """Moves a file away as soon as it has work, which is after the sweep has opened that file."""

    path: str = ""

    def compile_decoder_for_dem(self, *, dem):
        if os.path.exists(self.path) and not os.path.exists(self.path + ".moved"):
            os.rename(self.path, self.path + ".moved")
        return super().compile_decoder_for_dem(dem=dem)


class Majority(sinter.Decoder):
    """Matching that takes every error to be rare, even above p = 1/2."""

    def compile_decoder_for_dem(self, *, dem):
        rare = stim.DetectorErrorModel(re.sub(r"error\(.*?\)", "error(0.1)", str(dem)))
        return qe.sinter_decoders()["matching"].compile_decoder_for_dem(dem=rare)


class InProcess:
    """Stands in for worker processes, which are slow to start. Chunks end in a random order."""

    longest_chunk = 1.0

    def __init__(self, count, *, losing=0.0, stop_after=None):
        self.count, self.losing, self.stop_after = count, losing, stop_after
        self.waiting, self.done, self.samplers, self.rng = [], [], {}, random.Random(0)

    def close(self):
        pass

    def present(self):
        return range(self.count)

    def submit(self, chunk):
        self.waiting.append(chunk)

    def receive(self):
        if len(self.done) == self.stop_after:
            raise KeyboardInterrupt
        chunk = self.waiting.pop(self.rng.randrange(len(self.waiting)))
        if self.rng.random() < self.losing:
            return chunk, None
        if chunk.account not in self.samplers:
            self.samplers[chunk.account] = chunk.account.compiler()()
        self.done.append(chunk)
        return chunk, chunk.work(self.samplers[chunk.account])

    def forget(self, account):
        del self.samplers[account]


def run_here(spec, folder, workers=None, *, draw=False, **options):
    """`run_sweep` without processes, and without the plot, which is slower than all the rest."""
    with contextlib.ExitStack() as stack:
        stand_in = workers or InProcess(1)
        name = "qembed_sim._sweep.run.working.LocalWorkers"
        stack.enter_context(mock.patch(name, lambda _: stand_in))
        if not draw:
            stack.enter_context(mock.patch("qembed_sim._sweep.sweep.record_results"))
        return qe.run_sweep(spec, folder, **{"progress": False} | options)


def notes(path, kind):
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [words for words in map(str.split, lines) if words[1] == kind]


def write_sweep(path, spec):
    from qembed_sim._sweep.plan.sweep_file import read_sweep

    path.write_text(read_sweep(spec).text)
    return str(path)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextlib.contextmanager
def python(*arguments, log, cwd=None):
    """A Python process in a group of its own, which is ended with the block."""
    with open(log, "w") as output:
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            stdout=output,
            stderr=output,
            env=ENVIRONMENT,
            cwd=cwd,
            start_new_session=True,
            # A shell ignores SIGINT in its background jobs, and children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
