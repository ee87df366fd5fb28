"""Workers on Dask: seeded chunks go out, and only this process counts what comes back."""

import math
import pickle
import queue
import secrets
import time
import warnings
from dataclasses import dataclass
from typing import Any

from qembed_sim._errors import QembedError, QembedWarning
from qembed_sim._sweep.dispatch import Account, Chunk
from qembed_sim._sweep.worker import hold, pack, run_on_cluster, versions

_POLL_SECONDS = 1.0
_MAX_LOSSES = 3  # of workers under one chunk, as Dask allows by default


def connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise QembedError("a cluster needs Dask; install this package's extra `cluster`") from None
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise QembedError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with `dask scheduler`"
        ) from None


@dataclass(frozen=True)
class _Flight:
    chunk: Chunk
    worker: str  # not the chunk's own, once that has gone
    losses: int


class ClusterWorkers:
    """Each chunk is meant for one worker, and is sent to another if that one goes.

    Dask would move it too, but not if the cluster is empty for a moment: then it waits for ever.
    """

    longest_chunk = 20.0

    def __init__(self, client: Any) -> None:
        self._client, self._run = client, secrets.token_hex(8)
        self._flights: dict[Any, _Flight] = {}  # by future
        self._payloads: dict[Account, tuple[Any, str]] = {}  # a future, and the worker it is on
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads: dict[str, int] | None = None  # by worker
        self._polled = -math.inf

    def __enter__(self) -> "ClusterWorkers":
        return self

    def __exit__(self, *_: object) -> None:
        for future in [*self._flights, *(future for future, _ in self._payloads.values())]:
            future.release()

    def present(self) -> list[str]:
        if time.monotonic() - self._polled > _POLL_SECONDS:
            self._poll()
            self._move_stranded_chunks()
        return list(self._threads or {})

    def submit(self, chunk: Chunk) -> None:
        self._send(_Flight(chunk, str(chunk.worker), losses=0))

    def receive(self) -> tuple[Chunk, bytes] | None:
        try:
            future = self._finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None
        if (flight := self._flights.pop(future, None)) is None:  # it was sent again
            return None
        try:
            return flight.chunk, future.result()
        except Exception as error:
            self._poll()  # a lost scheduler fails every chunk
            raise QembedError(
                f"the cluster failed on {flight.chunk.account.job.label}: "
                f"{type(error).__name__}: {error}"
            ) from error

    def forget(self, account: Account) -> None:
        self._payloads.pop(account, None)

    def _send(self, flight: _Flight) -> None:
        account = flight.chunk.account
        where = {"pure": False, "workers": [flight.worker], "allow_other_workers": True}
        if account not in self._payloads:
            # Not scattered: this way Dask can restore it if the worker that holds it dies.
            payload = self._client.submit(hold, pack(account.compiler()), **where)
            self._payloads[account] = payload, flight.worker
        work, job = pickle.dumps(flight.chunk.work), f"{account.job.id} {account.job.sampler}"
        future = self._client.submit(
            run_on_cluster, self._payloads[account][0], work, self._run, job, versions(), **where
        )
        self._flights[future] = flight
        future.add_done_callback(self._finished.put)

    def _poll(self) -> None:
        try:
            if self._client.status != "running":
                raise ConnectionError(f"the client is {self._client.status}")
            threads = self._client.nthreads()
        except OSError as error:
            raise QembedError(
                f"lost the Dask scheduler ({error}). The counts so far are saved"
            ) from None
        if not threads and self._threads != {}:
            _warn("the cluster has no workers; waiting for some to join")
        if max(threads.values(), default=1) > max((self._threads or {}).values(), default=1):
            _warn("a Dask worker decodes on one core; use --nthreads 1 and one worker per core")
        self._threads, self._polled = threads, time.monotonic()

    def _move_stranded_chunks(self) -> None:
        if not (present := self._threads):
            return
        self._payloads = {key: held for key, held in self._payloads.items() if held[1] in present}
        for future, flight in list(self._flights.items()):
            if flight.worker in present:
                continue
            if flight.losses >= _MAX_LOSSES:
                raise QembedError(
                    f"the cluster failed on {flight.chunk.account.job.label}: {flight.losses + 1} "
                    "workers in turn went away while they had the same chunk of it; see their logs"
                )
            del self._flights[future]
            future.release()
            busy = [each.worker for each in self._flights.values()]
            self._send(_Flight(flight.chunk, min(present, key=busy.count), flight.losses + 1))


def _warn(message: str) -> None:
    warnings.warn(message, QembedWarning, stacklevel=2)
