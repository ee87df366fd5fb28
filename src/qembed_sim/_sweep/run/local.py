"""Worker processes on this machine.

They are ours and not sinter's, whose `collect` waits for ever on a worker that has died, takes no
task id but its own, and can only count shots.
"""

import contextlib
import math
import multiprocessing
import multiprocessing.resource_tracker
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from qembed_sim._support.errors import QembedError
from qembed_sim._sweep.run.dispatch import Account, Chunk
from qembed_sim._sweep.run.worker import UNGUARDED_STATUS, Failure, pack, serve

_TICK_SECONDS = 0.5


def allowed_cpus(quota_file: Path = Path("/sys/fs/cgroup/cpu.max")) -> int:
    """The CPUs that taskset, a batch system or a container's quota leaves to this process."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, quota_file.read_text().split())
        return min(count or 1, math.ceil(quota / period))
    return count or 1


class LocalWorkers:
    """The processes start on entering the context, and are killed on leaving it."""

    longest_chunk = 5.0

    def __init__(self, processes: int) -> None:
        self._count = processes
        self._workers: list[_Worker] = []
        self._replies: _Replies = queue.SimpleQueue()
        self._payloads: dict[Account, bytes] = {}

    def __enter__(self) -> "LocalWorkers":
        try:
            for _ in range(self._count):
                with _interrupts_deferred(), _missing_script_hidden():
                    self._workers.append(_Worker(self._replies))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.process.kill()
            worker.orders.put(None)
        for worker in self._workers:
            worker.process.join()

    def present(self) -> range:
        return range(self._count)

    def submit(self, chunk: Chunk) -> None:
        assert isinstance(chunk.worker, int)
        if chunk.account not in self._payloads:
            self._payloads[chunk.account] = pack(chunk.account.compiler())
        order = chunk, self._payloads[chunk.account], pickle.dumps(chunk.work)
        self._workers[chunk.worker].orders.put(order)

    def receive(self) -> tuple[Chunk, bytes] | None:
        if self._replies.empty():
            # A pipe stays open after its worker's death if a process that it forked lives on.
            for worker in self._workers:
                if not worker.process.is_alive():
                    raise worker.death()
        try:
            worker, chunk, reply = self._replies.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            return None
        if chunk is None or reply is None:
            raise worker.death()
        if isinstance(reply, Failure):
            message = f"a worker failed on {chunk.account.job.label}: {reply.summary}"
            raise QembedError(message) from RuntimeError(reply.trace)
        return chunk, reply

    def forget(self, account: Account) -> None:
        self._payloads.pop(account, None)


class _Worker:
    """A process, and a thread that talks to it: Windows cannot wait on over 63 pipes at once."""

    def __init__(self, replies: "_Replies") -> None:
        self.orders: queue.SimpleQueue[tuple[Chunk, bytes, bytes] | None] = queue.SimpleQueue()
        self._chunk: Chunk | None = None  # the latest that it was sent
        spawning = multiprocessing.get_context("spawn")
        self._pipe, theirs = spawning.Pipe()
        with theirs:
            self.process = spawning.Process(target=serve, args=(theirs,))
            self.process.start()
        threading.Thread(target=self._talk, args=(replies,), daemon=True).start()

    def _talk(self, replies: "_Replies") -> None:
        with self._pipe as pipe:
            try:
                pipe.recv()  # it has started
                for chunk, payload, work in iter(self.orders.get, None):
                    has_job = self._chunk is not None and self._chunk.account is chunk.account
                    self._chunk = chunk
                    pipe.send((None if has_job else payload, work))
                    replies.put((self, chunk, pipe.recv()))
            except (EOFError, OSError):
                replies.put((self, None, None))

    def death(self) -> QembedError:
        self.process.join(10)  # its pipe closes a moment before it ends
        status = self.process.exitcode or 0
        if status == UNGUARDED_STATUS:
            return QembedError(
                "each worker imports your script, which then starts the sweep again; put the call "
                'to run_sweep under `if __name__ == "__main__":`'
            )
        cause = f"it exited with status {status}"
        if status < 0:
            names = {member.value: member.name for member in signal.Signals}
            cause = f"it was ended by {names.get(-status, -status)} ({signal.strsignal(-status)})"
        if status == -9:
            cause += ", which often means that memory ran out, so try fewer processes"
        elif status > 0 and self._chunk is None:
            cause += "; workers must be able to import your script and your decoders' classes"
        when = f"on {self._chunk.account.job.label}" if self._chunk else "before it had a task"
        return QembedError(f"a worker died {when}: {cause}. The counts so far are saved")


_Replies = queue.SimpleQueue[tuple[_Worker, Chunk | None, bytes | Failure | None]]


@contextlib.contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Workers inherit the mask, so Ctrl-C prints no traceback from one that is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    multiprocessing.resource_tracker.ensure_running()  # starting it would clear the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def _missing_script_hidden() -> Iterator[None]:
    """A script read from standard input names a file that workers would fail to import."""
    script = vars(sys.modules["__main__"])
    path = script.get("__file__")
    if path is None or os.path.exists(path):
        yield
        return
    del script["__file__"]
    try:
        yield
    finally:
        script["__file__"] = path
