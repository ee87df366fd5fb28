"""Spreading units of work over the cores of this machine.

Workers are forked. So they need no guard in the user's script, inherit the compiled decoder, which
need be neither picklable nor thread-safe, and are not held back by the GIL, which PyMatching keeps.
"""

import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any, NoReturn

from qembed_sim._sampling.rare.units import Advance, Unit
from qembed_sim._support.errors import QembedError

Work = Callable[[Sequence[int], Advance], list[Unit]]

_IDLE_SECONDS = 10


def count_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def run_groups(
    work: Work, groups: list[range], workers: int, advance: Advance, *, is_thread_safe: bool
) -> list[Unit]:
    """The units of all groups, in order."""
    done: dict[int, list[Unit]] = {}
    workers = min(workers, len(groups))
    if workers > 1 and sys.platform == "linux":
        _run_forked(work, groups, workers, advance, done)
    elif workers > 1 and is_thread_safe:
        pool = ThreadPoolExecutor(workers)
        try:
            done.update(enumerate(pool.map(lambda group: work(group, advance), groups)))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    # Whatever a worker could not do is done here, where an exception has its own traceback.
    return [unit for i, group in enumerate(groups) for unit in done.get(i) or work(group, advance)]


def _run_forked(
    work: Work, groups: list[range], workers: int, advance: Advance, done: dict[int, list[Unit]]
) -> None:
    """Fill `done`, until a worker raises or hangs, as a decoder with threads of its own may."""
    children: dict[Any, int] = {}
    try:
        for worker in range(workers):
            reader, writer = Pipe(duplex=False)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # about those very threads
                pid = os.fork()
            if not pid:
                for inherited in (reader, *children):
                    inherited.close()  # so that writing fails once the parent is gone
                _serve(work, list(enumerate(groups))[worker::workers], writer)
            children[reader] = pid
            writer.close()
        _collect(children, advance, done)
    except OSError:  # no room for another process
        return
    finally:
        for reader, pid in children.items():
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
            reader.close()


def _serve(work: Work, groups: list[tuple[int, range]], pipe: Connection) -> NoReturn:
    try:
        for index, group in groups:
            pipe.send((index, work(group, lambda amount: pipe.send(float(amount)))))
    finally:
        os._exit(0)


def _collect(children: dict[Any, int], advance: Advance, done: dict[int, list[Unit]]) -> None:
    used, checked = None, time.monotonic()
    while children:
        ready: list[Any] = wait(list(children), timeout=1)
        for reader in ready:
            try:
                message = reader.recv()
            except EOFError:
                _reap(children.pop(reader))
                continue
            if isinstance(message, float):
                advance(message)
            else:
                done[message[0]] = message[1]
        advance(0)
        if time.monotonic() > checked + _IDLE_SECONDS:
            before, used, checked = used, list(map(_cpu_time, children.values())), time.monotonic()
            if used == before:
                return


def _reap(pid: int) -> None:
    if (code := os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])) < 0:
        raise QembedError(
            f"a worker was ended by {signal.Signals(-code).name}: the decoder crashed or memory "
            "ran out; try workers=1"
        )


def _cpu_time(pid: int) -> list[str]:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
