"""Letting Ctrl-C stop a compiled search, which Python cannot interrupt by itself."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np

from qembed_sim._support.progress import progress

Result = TypeVar("Result")
HALT, LEFT = 0, 1  # the signals: set to stop a kernel; the steps that it has left
_BRIEF = 10**7  # steps that take a fraction of a second


@contextmanager
def restoring_interrupts() -> Iterator[None]:
    """Undo the SystemError that numba makes of a Ctrl-C which comes as a kernel returns."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise


@restoring_interrupts()
def run_within(
    kernel: Callable[..., Result], *arguments: Any, budget: int, label: str = "searching"
) -> Result:
    """Call `kernel(*arguments, budget, signals)`, and show how much of the budget it has used."""
    budget = shown = min(budget, 2**62)
    signals = np.array([0, budget], np.int64)
    if budget <= _BRIEF:
        return kernel(*arguments, budget, signals)
    with progress(f"{label}, budget used", budget) as advance:

        def show() -> None:
            nonlocal shown
            left = int(signals[LEFT])
            advance(shown - left)
            shown = left

        try:
            return _in_thread(lambda: kernel(*arguments, budget, signals), show)
        finally:
            signals[HALT] = 1


def interruptibly(work: Callable[[], Result], *, is_brief: bool) -> Result:
    """Do compiled work that has no budget, where Ctrl-C is heard unless it is brief."""
    return work() if is_brief else _in_thread(work, lambda: None)


def _in_thread(work: Callable[[], Result], waiting: Callable[[], None]) -> Result:
    """Do the work in another thread, which Ctrl-C leaves behind to finish on its own."""
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=copy_context().run, args=(run,), daemon=True)
    thread.start()
    while not outcome.done():
        thread.join(0.2)  # an endless wait is deaf to signals on Windows
        waiting()
    return outcome.result()
