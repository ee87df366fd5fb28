"""Progress bars appear on a terminal, and only once the work is long."""

import functools
import io
import sys
from contextlib import redirect_stderr

import numba
import pytest
from sweep.helpers import wait_until

import qembed_sim as qe
from qembed_sim._support import progress as _progress
from qembed_sim._support.progress import bar, hidden, progress, say, working


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, delay):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "DELAY", delay)
    monkeypatch.setattr(_progress, "bar", functools.partial(_progress.bar, mininterval=0))
    with progress("outer", total=4) as advance:
        advance()
        with progress("inner") as count:
            count(1234)
        advance(10)
    return stream.getvalue()


def test_long_work_shows_nested_bars_on_a_terminal(monkeypatch):
    text = shown(monkeypatch, Terminal(), delay=0)
    assert "outer:  25%" in text and "inner: 1,234" in text and "outer: 100%" in text


def test_bars_can_be_hidden_for_a_while(monkeypatch):
    with hidden():
        assert shown(monkeypatch, Terminal(), delay=0) == ""
    assert shown(monkeypatch, Terminal(), delay=0)


@pytest.mark.parametrize(("stream", "delay"), [(io.StringIO, 0), (Terminal, 1e9)])
def test_short_work_and_log_files_stay_silent(monkeypatch, stream, delay):
    assert shown(monkeypatch, stream(), delay) == ""


def test_one_long_step_shows_the_outermost_stage(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0)
    monkeypatch.setattr(_progress, "TICK", 0.001)
    with redirect_stderr(Terminal()) as terminal, working("outer"), working("inner"):
        wait_until(lambda: "outer: [" in terminal.getvalue())
        say("a notice")
    assert "inner" not in terminal.getvalue() and "\ra notice" in terminal.getvalue()


def test_a_notice_does_not_bring_out_a_bar_that_is_not_due(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 1e9)
    with redirect_stderr(Terminal()) as terminal, working("outer"):
        say("a notice")
    assert terminal.getvalue() == "a notice\n"


def test_stages_and_compiling_are_announced(monkeypatch):
    def loop(x):
        return x + 1

    def noting(**options):
        labels.append(options["desc"])
        return bar(**options)

    labels = []
    monkeypatch.setattr(_progress, "bar", noting)
    code = qe.layer_code(qe.codes.repetition(2)).code
    qe.distance(qe.memory(code, rounds=1).to_circuit(qe.NoiseModel.code_capacity(0.1)))
    assert {"building layers", "writing the circuit", "bounding the distance"} <= set(labels)
    labels.clear()
    loop.__module__ = "qembed_sim._algebra.jit"
    assert numba.njit(loop)(1) == 2 and labels[0].startswith("compiling loops")
