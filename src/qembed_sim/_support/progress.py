"""Progress bars for work that turns out to be long. The clock affects nothing but the display."""

import functools
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, Protocol

DELAY = 2.0  # seconds of silence before a bar appears
TICK = 0.5  # seconds between redraws
_WITH_TOTAL = "{desc}: {percentage:3.0f}%|{bar}| [{elapsed}<{remaining}]"
_WITHOUT_TOTAL = "{desc}: {n:,.0f} [{elapsed}]"
_WITHOUT_COUNT = "{desc}: [{elapsed}]"
_open_bars: ContextVar[tuple[Any, ...]] = ContextVar("open bars", default=())
_is_hidden = ContextVar("progress is hidden", default=False)


class Advance(Protocol):
    def __call__(self, amount: float = 1, /) -> None:
        """Count this much more work as done. An amount of 0 only redraws the bar."""


def progress(
    label: str, total: float | None = None, *, at_once: bool = False
) -> AbstractContextManager[Advance]:
    """Give a function that counts work, and show the count once the work has lasted `DELAY`.

    The bar goes to standard error if that is a terminal, and is erased at the end. Bars nest.
    `at_once` is for long calls that hold the interpreter's lock, during which nothing is drawn.

    >>> with progress("adding", total=3) as advance:
    ...     for _ in range(3):
    ...         advance()
    """
    layout = _WITH_TOTAL if total else _WITHOUT_TOTAL
    delay = 0 if at_once else DELAY
    return bar(desc=label, total=total, bar_format=layout, delay=delay, shown=is_watched())


@contextmanager
def working(label: str) -> Iterator[None]:
    """Show the time that work without a count has taken, unless a bar around it does."""
    shown = is_watched() and not _open_bars.get()
    with bar(desc=label, bar_format=_WITHOUT_COUNT, delay=DELAY, shown=shown):
        yield


@contextmanager
def bar(*, shown: bool, leave: bool = False, **options: Any) -> Iterator[Advance]:
    """A bar on standard error, with any of tqdm's options."""
    if not shown or _is_hidden.get():
        yield lambda amount=1: None
        return

    def advance(amount: float = 1, /) -> None:
        # tqdm drops a total that is passed.
        meter.update(min(amount, meter.total - meter.n) if meter.total else amount)

    # No redraw waits for the lock, which a Ctrl-C inside tqdm can leave held.
    meter = _tqdm()(leave=leave, miniters=0, dynamic_ncols=True, lock_args=(False,), **options)
    outer = _open_bars.get()
    ticking = nullcontext() if outer else _ticking(advance)
    with meter, _setting(_open_bars, (*outer, meter)), ticking:
        yield advance


def say(line: str) -> None:
    """Print to standard error, above any bars."""
    for meter in _open_bars.get():  # tqdm.write would also draw those that are not yet due
        if meter.format_dict["elapsed"] >= meter.delay:
            meter.clear()
    print(line, file=sys.stderr, flush=True)


def hidden() -> AbstractContextManager[None]:
    """Show no bar for work that begins inside."""
    return _setting(_is_hidden, True)


def is_watched() -> bool:
    """Whether standard error is a terminal of our own: workers would draw over each other."""
    multiprocessing = sys.modules.get("multiprocessing")
    if multiprocessing is not None and multiprocessing.parent_process() is not None:
        return False
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # it is None or closed
        return False


@contextmanager
def _setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    before = variable.set(value)
    try:
        yield
    finally:
        variable.reset(before)


@contextmanager
def _ticking(advance: Advance) -> Iterator[None]:
    """Redraw a bar from a thread, since one step of the work may itself be long."""
    is_over = threading.Event()

    def tick() -> None:
        if hasattr(signal, "pthread_sigmask"):  # the SAT solver's handler works in its thread only
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        while not is_over.wait(TICK):
            advance(0)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        is_over.set()
        ticker.join()


@functools.cache
def _tqdm() -> Any:
    """tqdm without its own thread, and without the semaphore that a killed run leaves behind."""
    from tqdm import tqdm

    return type("Bar", (tqdm,), {"monitor_interval": 0, "_lock": threading.RLock()})
