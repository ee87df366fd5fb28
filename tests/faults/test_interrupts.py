"""Ctrl-C reaches Python while compiled work runs."""

import signal
import threading

import pytest

from qembed_sim._algebra import sparse
from qembed_sim._faults.model import FaultModel
from qembed_sim._support.interrupts import HALT, interruptibly, run_within


def test_a_budgeted_search_is_told_to_halt():
    seen = []

    def kernel(budget, signals):
        seen.append(signals)
        signal.raise_signal(signal.SIGINT)
        while not signals[HALT]:
            threading.Event().wait(0.01)

    with pytest.raises(KeyboardInterrupt):
        run_within(kernel, budget=10**8)
    assert seen[0][HALT]


def test_an_interrupt_that_numba_disguises_is_restored():
    def kernel(budget, signals):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    with pytest.raises(KeyboardInterrupt):
        run_within(kernel, budget=1)


def test_long_work_without_a_budget_is_left_behind():
    large = FaultModel.unweighted(sparse.identity(3000), sparse.zeros(1, 3000))
    release = threading.Event()
    with pytest.raises(KeyboardInterrupt):
        interruptibly(
            lambda: (signal.raise_signal(signal.SIGINT), release.wait()), is_brief=large.is_small
        )
    release.set()
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda: 1 / 0, is_brief=large.is_small)
