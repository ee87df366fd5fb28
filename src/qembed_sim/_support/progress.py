"""A progress bar for work that turns out to be long. The clock affects nothing but the display."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, Protocol

DELAY = 2.0  # seconds of silence before a bar appears
TICK = 0.5  # seconds between redraws
_WITH_TOTAL = "{desc}: {percentage:3.0f}%|{bar}| [{elapsed}<{remaining}]"
_WITHOUT_TOTAL = "{desc}: {n:,.0f} [{elapsed}]"
_WITHOUT_COUNT = "{desc}: [{elapsed}]"
_outermost = threading.Lock()  # held while any bar may be shown
_is_hidden = ContextVar("progress is hidden", default=False)


class Advance(Protocol):
    def __call__(self, amount: float = 1, /) -> None:
        """Count this much more work as done. An amount of 0 only redraws the bar."""


@contextmanager
def progress(label: str, total: float | None = None, *, at_once: bool = False) -> Iterator[Advance]:
    """Give a function that counts work, and show the count once the work has lasted `DELAY`.

    The bar goes to standard error if that is a terminal, and is erased at the end. Bars nest.
    `at_once` is for long calls that hold the interpreter's lock, during which nothing is drawn.

    >>> with progress("adding", total=3) as advance:
    ...     for _ in range(3):
    ...         advance()
    """
    layout = _WITH_TOTAL if total else _WITHOUT_TOTAL
    with _shown(label, total, layout, 0 if at_once else DELAY) as advance:
        yield advance


@contextmanager
def working(label: str) -> Iterator[None]:
    """Show the time that work without a count has taken, unless a bar around it does."""
    with nullcontext() if _outermost.locked() else _shown(label, None, _WITHOUT_COUNT, DELAY):
        yield


def say(line: str) -> None:
    """Print to standard error, above any bars."""
    tqdm = getattr(sys.modules.get("tqdm"), "tqdm", None)
    (tqdm.write if tqdm and _is_watched() else print)(line, file=sys.stderr)


@contextmanager
def hidden() -> Iterator[None]:
    """Show no bar for work that begins inside."""
    before = _is_hidden.set(True)
    try:
        yield
    finally:
        _is_hidden.reset(before)


@contextmanager
def _shown(label: str, total: float | None, layout: str, delay: float) -> Iterator[Advance]:
    if _is_hidden.get() or not _is_watched():
        yield lambda amount=1: None
        return
    due, done, drawing = time.monotonic() + delay, 0.0, threading.Lock()
    bar: Any = None

    def advance(amount: float = 1, /) -> None:
        nonlocal bar, done
        if amount:
            done = done + amount if total is None else min(done + amount, total)  # or tqdm drops it
        # The work never waits for the ticker, which a Ctrl-C inside tqdm's lock can strand.
        if time.monotonic() >= due and drawing.acquire(blocking=False):
            try:
                if bar is None:
                    bar = _open_bar(label, total, done, layout)
                bar.update(done - bar.n)
            finally:
                drawing.release()

    try:
        with _ticking(advance):
            yield advance
    finally:
        if bar is not None:
            bar.close()


@contextmanager
def _ticking(advance: Advance) -> Iterator[None]:
    """Redraw the outermost bar from a thread, since one step of the work may itself be long."""
    if not _outermost.acquire(blocking=False):
        yield
        return
    is_over = threading.Event()

    def tick() -> None:
        if hasattr(signal, "pthread_sigmask"):  # the SAT solver's handler works in its thread only
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        while not is_over.wait(TICK):
            advance(0)

    ticker = threading.Thread(target=tick, daemon=True)
    try:
        ticker.start()
        yield
    finally:
        is_over.set()
        _outermost.release()
        if ticker.is_alive():
            ticker.join(1)


def _is_watched() -> bool:
    """Whether standard error is a terminal of our own: workers would draw over each other."""
    multiprocessing = sys.modules.get("multiprocessing")
    if multiprocessing is not None and multiprocessing.parent_process() is not None:
        return False
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # it is None or closed
        return False


def _open_bar(label: str, total: float | None, done: float, layout: str) -> Any:
    from tqdm import tqdm

    return tqdm(
        desc=label,
        total=total,
        initial=done,
        file=sys.stderr,
        leave=False,
        miniters=0,
        dynamic_ncols=True,
        bar_format=layout,
    )
