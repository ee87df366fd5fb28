"""A progress bar for work that turns out to be long. The clock affects nothing but the display."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol

DELAY = 2.0  # seconds of silence before a bar appears
_WITH_TOTAL = "{desc}: {percentage:3.0f}%|{bar}| [{elapsed}<{remaining}]"
_WITHOUT_TOTAL = "{desc}: {n:,.0f} [{elapsed}]"
_is_hidden = ContextVar("progress is hidden", default=False)


class Advance(Protocol):
    def __call__(self, amount: float = 1, /) -> None:
        """Count this much more work as done. An amount of 0 only redraws the bar."""


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Advance]:
    """Give a function that counts work, and show the count once the work has lasted `DELAY`.

    The bar goes to standard error if that is a terminal, and is erased at the end. Bars nest.

    >>> with progress("adding", total=3) as advance:
    ...     for _ in range(3):
    ...         advance()
    """
    if _is_hidden.get() or not _is_watched():
        yield lambda amount=1: None
        return
    due, done = time.monotonic() + DELAY, 0.0
    bar: Any = None

    def advance(amount: float = 1, /) -> None:
        nonlocal bar, done
        if total is not None:
            amount = min(amount, total - done)  # tqdm drops a total that is exceeded
        done += amount
        if bar is not None:
            bar.update(amount)
        elif time.monotonic() >= due:
            bar = _open_bar(label, total, done)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


@contextmanager
def hidden() -> Iterator[None]:
    """Show no bar for work that begins inside."""
    before = _is_hidden.set(True)
    try:
        yield
    finally:
        _is_hidden.reset(before)


def _is_watched() -> bool:
    """Whether standard error is a terminal of our own: workers would draw over each other."""
    multiprocessing = sys.modules.get("multiprocessing")
    if multiprocessing is not None and multiprocessing.parent_process() is not None:
        return False
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # it is None or closed
        return False


def _open_bar(label: str, total: float | None, done: float) -> Any:
    from tqdm import tqdm

    return tqdm(
        desc=label,
        total=total,
        initial=done,
        file=sys.stderr,
        leave=False,
        miniters=0,
        dynamic_ncols=True,
        bar_format=_WITH_TOTAL if total else _WITHOUT_TOTAL,
    )
