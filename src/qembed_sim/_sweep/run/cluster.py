"""Workers on Dask: seeded chunks go out, and only this process counts what comes back."""

import asyncio
import contextlib
import logging
import math
import pickle
import queue
import secrets
import threading
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import stim

from qembed_sim import __version__
from qembed_sim._support.errors import QembedError, QembedWarning
from qembed_sim._support.pool import pack_builder, run_builder
from qembed_sim._sweep.run.dispatch import Account, Chunk

_POLL_SECONDS = 1.0
_PAUSE_SECONDS = 20  # after which a paused worker counts as gone
_MAX_LOSSES = 3  # of workers in turn on one job with no result between, as Dask allows a task
_ABANDONED_SECONDS = 600  # after which a worker frees the decoder of another run
_CLIENT_LOGS = ("distributed.client", "distributed.batched")


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of our own. It does not log the loss of its scheduler, which we report."""
    try:
        import distributed
    except ImportError:
        raise QembedError("a cluster needs Dask; install this package's extra `cluster`") from None

    def is_news(record: logging.LogRecord) -> bool:
        error = record.exc_info and record.exc_info[1]
        return not isinstance(error, OSError | asyncio.CancelledError)

    with contextlib.ExitStack() as stack:
        for log in map(logging.getLogger, _CLIENT_LOGS):
            log.addFilter(is_news)
            stack.callback(log.removeFilter, is_news)
        try:
            client = distributed.Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise QembedError(
                f"cannot reach a Dask scheduler at {address} ({error}); "
                "start one with `dask scheduler`"
            ) from None
        yield stack.enter_context(contextlib.closing(client))


class ClusterWorkers:
    """Each chunk is meant for one worker, and is given up if that one goes.

    Dask would move it, but not if the cluster is empty for a moment: then it waits for ever.
    """

    longest_chunk = 20.0

    def __init__(self, client: Any) -> None:
        self._client, self._run = client, secrets.token_hex(8)
        self._flights: dict[Chunk, tuple[Any, int]] = {}  # its future, and its job's losses so far
        self._payloads: dict[Account, tuple[Any, object]] = {}  # a future, and the worker it is on
        self._losses: Counter[Account] = Counter()
        self._arrivals: queue.SimpleQueue[tuple[Chunk, Any]] = queue.SimpleQueue()
        self._threads: dict[str, int] | None = None  # by worker
        self._polled = -math.inf
        self._paused_since: dict[str, float] = {}

    def close(self) -> None:
        for future, _ in [*self._flights.values(), *self._payloads.values()]:
            future.release()

    def present(self) -> list[str]:
        if time.monotonic() - self._polled > _POLL_SECONDS:
            present = self._poll()
            self._payloads = {key: at for key, at in self._payloads.items() if at[1] in present}
            for chunk in self._flights:
                if chunk.worker not in present:
                    self._arrivals.put((chunk, None))
        return list(self._threads or {})

    def submit(self, chunk: Chunk) -> None:
        account = chunk.account
        where = {"pure": False, "workers": [chunk.worker], "allow_other_workers": True}
        arguments = pickle.dumps(chunk.work), self._run, id(account), _versions()
        try:
            if account not in self._payloads:
                # Not scattered: this way Dask can restore it if the worker that holds it dies.
                payload = self._client.submit(bytes, pack_builder(account.compiler()), **where)
                self._payloads[account] = payload, chunk.worker
            payload, _ = self._payloads[account]
            future = self._client.submit(_run_chunk, payload, *arguments, **where)
        except Exception as error:
            raise self._failure(chunk, error) from error
        self._flights[chunk] = future, self._losses[account]
        # In a thread, since fetching a result waits for ever if the last worker goes with it.
        fetch = threading.Thread(target=self._fetch, args=(chunk, future), daemon=True)
        future.add_done_callback(lambda _: fetch.start())

    def receive(self) -> tuple[Chunk, Any] | None:
        try:
            chunk, result = self._arrivals.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None
        if chunk not in self._flights:  # it was given up
            return None
        future, earlier_losses = self._flights.pop(chunk)
        future.release()
        if isinstance(result, BaseException):
            raise self._failure(chunk, result) from result
        losses = max(self._losses[chunk.account], earlier_losses + 1) if result is None else 0
        self._losses[chunk.account] = losses
        if losses > _MAX_LOSSES:
            raise QembedError(
                f"the cluster failed on {chunk.account.job.label}: {losses} workers in turn went "
                "away before they gave a result; see their logs. The work so far is saved"
            )
        return chunk, result

    def forget(self, account: Account) -> None:
        self._payloads.pop(account, None)

    def _fetch(self, chunk: Chunk, future: Any) -> None:
        try:
            self._arrivals.put((chunk, pickle.loads(future.result())))
        except (Exception, asyncio.CancelledError) as error:
            self._arrivals.put((chunk, error))

    def _failure(self, chunk: Chunk, error: BaseException) -> QembedError:
        self._poll()  # a lost scheduler fails every chunk, and is the cause to name
        label = chunk.account.job.label
        return QembedError(f"the cluster failed on {label}: {type(error).__name__}: {error}")

    def _poll(self) -> dict[str, int]:
        try:
            if self._client.status != "running":
                raise ConnectionError(f"the client is {self._client.status}")
            # The client's own scheduler_info() describes only a few workers, as they last were.
            workers = self._client.sync(self._client.scheduler.identity)["workers"]
        except (
            OSError,
            RuntimeError,
            AttributeError,
        ) as error:  # the last two if the client closes meanwhile
            raise QembedError(
                f"lost the Dask scheduler ({error}). The counts so far are saved"
            ) from None
        stuck = self._stuck([name for name, each in workers.items() if each["status"] == "paused"])
        threads = {name: each["nthreads"] for name, each in workers.items() if name not in stuck}
        if stuck and not threads:
            raise QembedError(
                f"{_paused(stuck, workers)}, and no other is left; give each worker more memory. "
                "The work so far is saved"
            )
        if fresh := stuck & set(self._threads or {}):
            _warn(f"{_paused(fresh, workers)}; going on with the others")
        if not threads and self._threads != {}:
            _warn("the cluster has no workers; waiting for some to join")
        if max(threads.values(), default=1) > max((self._threads or {}).values(), default=1):
            _warn("a Dask worker decodes on one core; use --nthreads 1 and one worker per core")
        self._threads, self._polled = threads, time.monotonic()
        return threads

    def _stuck(self, paused: list[str]) -> set[str]:
        """Dask pauses a worker whose memory is nearly full, and a decoder keeps it so."""
        now = time.monotonic()
        self._paused_since = {name: self._paused_since.get(name, now) for name in paused}
        return {name for name, since in self._paused_since.items() if now - since > _PAUSE_SECONDS}


def _paused(names: set[str], workers: dict[str, Any]) -> str:
    limit = workers[min(names)]["memory_limit"] or 0
    return (
        f"Dask has paused {len(names)} worker(s), such as {min(names)}, for using most of a memory "
        f"limit of {limit / 1e9:.2g} GB"
    )


def _warn(message: str) -> None:
    # With no registry, Python shows it each time and not only the first.
    warnings.warn_explicit(message, QembedWarning, "run_sweep", 0, module=__name__)


# The rest runs on Dask's workers.


@dataclass
class _Compiled:
    job: int
    sampler: Any
    last_used: float = 0


_compiled: dict[str, _Compiled] = {}  # one for each run, since sweeps may share a cluster
_lock = threading.Lock()  # decoders need not be thread-safe


def _versions() -> str:
    return f"qembed-sim {__version__} and stim {stim.__version__}"


def _run_chunk(payload: bytes, work: bytes, run: str, job: int, wanted_versions: str) -> bytes:
    """Do a chunk's work. Everything arrives over the network; no disk is shared."""
    if wanted_versions != _versions():
        raise QembedError(f"a worker has {_versions()}; install {wanted_versions} on all workers")
    with _lock:
        if run not in _compiled or _compiled[run].job != job:
            for other in list(_compiled):
                unused_for = time.monotonic() - _compiled[other].last_used
                if other == run or unused_for > _ABANDONED_SECONDS:
                    del _compiled[other]
            _compiled[run] = _Compiled(job, run_builder(payload))
        result = pickle.loads(work)(_compiled[run].sampler)
        _compiled[run].last_used = time.monotonic()
    return pickle.dumps(result)
