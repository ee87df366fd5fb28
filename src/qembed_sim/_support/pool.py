"""Worker processes on this machine, for sweeps, for estimates and for calls that may crash.

loky starts them. So they never import the user's script, and what a script or a notebook defines
reaches them by value. loky's executor is not used: it restarts a worker that grows by 300 MB, as
one with a large decoder does, and its semaphores are left behind, with warnings, by a killed run.
"""

import contextlib
import ctypes
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from qembed_sim._support.errors import QembedError

Result = TypeVar("Result")

TICK_SECONDS = 0.5  # the longest wait at a time, since an endless one is deaf to Ctrl-C on Windows
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_PR_SET_PDEATHSIG = 1
_built: Any = None  # in a worker, what its latest builder gave


class WorkerDied(QembedError):
    """A worker ended without an answer. The message says how, as in "it was ended by SIGSEGV"."""


class WorkerRaised(QembedError):
    """A worker's exception as text, since not every exception can be pickled."""


def count_cpus() -> int:
    """The CPUs that taskset, a batch system or a container's quota leaves to this process."""
    import joblib

    return int(joblib.cpu_count())


def call_in_worker(function: Callable[..., Result], *arguments: object) -> Result:
    """Call the function in a process of its own, so that a crash there is an exception here.

    It raises `WorkerDied` after a crash, and `WorkerRaised` in place of the function's exception.

    >>> call_in_worker(divmod, 7, 2)
    (3, 1)
    """
    with contextlib.closing(Pool(1)) as pool:
        return pool.workers[0].submit(function, *arguments).result()


def pack_builder(builder: Callable[[], object]) -> bytes:
    """Pack a function that builds what a worker keeps between calls: a compiled decoder."""
    try:
        return zlib.compress(_pickled(builder), 1)
    except (pickle.PicklingError, TypeError) as error:
        raise QembedError(
            f"the decoder cannot be sent to workers ({error}); define its class in a module that "
            "they can import, and build what cannot be pickled in compile_decoder_for_dem"
        ) from error


def run_builder(packed: bytes) -> Any:
    try:
        builder = pickle.loads(zlib.decompress(packed))
    except (AttributeError, ImportError) as error:
        raise QembedError(f"{error}; workers must be able to import what a decoder uses") from error
    return builder()


class Pool:
    """Workers that start at once. Closing it kills them, whatever they are doing."""

    def __init__(self, count: int) -> None:
        self.workers: list[Worker] = []
        try:
            for _ in range(count):
                with _ready_to_start():
                    self.workers.append(Worker())
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for worker in self.workers:
            worker.kill()
        for worker in self.workers:
            worker.join()


class Worker:
    """A process that makes calls in the order in which they are submitted."""

    def __init__(self) -> None:
        from joblib.externals.loky.backend import get_context

        # A thread for each worker waits for its answers: Windows cannot wait on over 63 pipes.
        self._thread = ThreadPoolExecutor(1)
        self._builder: bytes | None = None
        self._pipe, theirs = multiprocessing.Pipe()
        env = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
        env["PYTHONSAFEPATH"] = "1"  # or a random.py in the current folder would be run
        with theirs:
            self._process = get_context("loky").Process(target=_serve, args=(theirs,), env=env)
            self._process.start()

    def submit(self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        """The future result of a call. It can fail with `WorkerDied` or `WorkerRaised`."""
        return self._thread.submit(self._exchange, _pickled((function, arguments)))

    def submit_on(self, builder: bytes, work: Callable[[Any], Result]) -> Future[Result]:
        """Submit `work` on what a packed builder gives. That is kept until another one comes."""
        is_new, self._builder = builder is not self._builder, builder
        return self.submit(_work_on, builder if is_new else None, work)

    def kill(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        if self._process.is_alive():
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    def join(self) -> None:
        self._thread.shutdown()
        self._process.join()
        self._pipe.close()

    def require_alive(self) -> None:
        if (status := self._process.exitcode) is None:
            return
        if status >= 0:
            raise WorkerDied(f"it exited with status {status}")
        names = {member.value: member.name for member in signal.Signals}
        cause = f"it was ended by {names.get(-status, -status)} ({signal.strsignal(-status)})"
        if status == -signal.SIGKILL:
            cause += ", which often means that memory ran out, so try fewer workers"
        raise WorkerDied(cause)

    def _exchange(self, call: bytes) -> Any:
        try:
            self._pipe.send_bytes(call)
            while not self._pipe.poll(TICK_SECONDS):
                self.require_alive()  # a process that it forked would keep the pipe open
            result, failure = self._pipe.recv()
        except (EOFError, OSError):
            self._process.join(10)  # its pipe closes a moment before it ends
            self.require_alive()
            raise WorkerDied("it closed its pipe") from None
        if failure:
            summary, trace = failure
            raise WorkerRaised(summary) from RuntimeError(trace)
        return result


def _pickled(value: object) -> bytes:
    """A pickle that also holds the lambdas and classes that a worker could not import."""
    from joblib.externals.loky.backend.reduction import dumps

    return bytes(dumps(value))


@contextlib.contextmanager
def _ready_to_start() -> Iterator[None]:
    """Let this process start a worker, and let no Ctrl-C reach that one while it imports."""
    from joblib.externals.loky.backend import spawn

    with contextlib.ExitStack() as stack:
        # A worker of Dask or of a Pool may have no children, lest they outlive it. Ours never do.
        this = multiprocessing.current_process()
        stack.callback(setattr, this, "daemon", this.daemon)
        this.daemon = False
        if hasattr(signal, "pthread_sigmask"):
            spawn.get_preparation_data("")  # starts loky's trackers, which would clear the mask
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _serve(parent: Connection) -> None:
    """A worker's life: answer each call, and end with the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent saves, then ends us
    if sys.platform == "linux":  # this works even while a decoder holds the interpreter's lock
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                calls.put(parent.recv_bytes())
        finally:
            os._exit(1)  # the parent has gone

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            function, arguments = pickle.loads(calls.get())
            answer = _pickled((function(*arguments), None))
        except Exception as error:
            answer = _pickled((None, (f"{type(error).__name__}: {error}", traceback.format_exc())))
        with contextlib.suppress(OSError):
            parent.send_bytes(answer)


def _work_on(builder: bytes | None, work: Callable[[Any], Result]) -> Result:
    global _built
    if builder is not None:
        _built = None  # free it first
        _built = run_builder(builder)
    return work(_built)
