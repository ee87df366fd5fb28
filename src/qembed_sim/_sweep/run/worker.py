"""What runs in a worker, here or on Dask. It imports little, so that workers start quickly."""

import ctypes
import functools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import zlib
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import stim

from qembed_sim import __version__
from qembed_sim._support.errors import QembedError

UNGUARDED_STATUS = 86
_PR_SET_PDEATHSIG = 1
_ABANDONED_SECONDS = 600


@dataclass(frozen=True)
class Failure:
    """An exception as text, since not every exception can be pickled."""

    summary: str
    trace: str


@dataclass
class _Kept:
    job: int
    sampler: Any
    last_used: float = 0


_kept: dict[str, _Kept] = {}  # one for each run, since sweeps may share a cluster
_lock = threading.Lock()  # decoders need not be thread-safe


@functools.cache
def versions() -> str:
    return f"qembed-sim {__version__} and stim {stim.__version__}"


def pack(compiler: object) -> bytes:
    return zlib.compress(pickle.dumps(compiler), 1)


def hold(payload: bytes) -> bytes:
    return payload


def run_on_cluster(payload: bytes, work: bytes, run: str, job: int, wanted_versions: str) -> bytes:
    """Do a chunk's work. Everything arrives over the network; no disk is shared."""
    if wanted_versions != versions():
        raise QembedError(f"a worker has {versions()}; install {wanted_versions} on all workers")
    with _lock:
        if run not in _kept or _kept[run].job != job:
            for other in list(_kept):
                if other == run or time.monotonic() - _kept[other].last_used > _ABANDONED_SECONDS:
                    del _kept[other]
            _kept[run] = _Kept(job, _compile(payload))
        result = pickle.loads(work)(_kept[run].sampler)
        _kept[run].last_used = time.monotonic()
    return pickle.dumps(result)


def serve(parent: Connection) -> None:
    """A local worker's life: say that it has started, then answer each chunk."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent saves, then ends us
    if sys.platform == "linux":  # this works even while a decoder holds the interpreter's lock
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    reply: bytes | Failure | None = None
    sampler = None
    while True:
        try:
            parent.send(reply)
            payload, work = parent.recv()
        except (EOFError, OSError):
            return
        try:
            if payload is not None:
                sampler = None  # free it first
                sampler = _compile(payload)
            reply = pickle.dumps(pickle.loads(work)(sampler))
        except Exception as error:
            reply = Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


def exit_if_importing_script() -> None:
    """A worker imports the user's script, and gets here only if that lacks a __main__ guard."""
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if frame.f_globals.get("__name__") == "__mp_main__" and frame.f_code.co_name == "<module>":
            os._exit(UNGUARDED_STATUS)


def _compile(payload: bytes) -> Any:
    try:
        compiler = pickle.loads(zlib.decompress(payload))
    except (AttributeError, ImportError) as error:
        raise QembedError(
            f"{error}; workers must be able to import your decoders' classes"
        ) from error
    return compiler()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
