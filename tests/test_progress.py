"""Progress bars appear on a terminal, and only once the work is long."""

import io
import sys

import pytest

from qembed_sim import _progress
from qembed_sim._progress import hidden, progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, delay):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "DELAY", delay)
    with progress("outer", total=4) as advance:
        advance()
        with progress("inner") as count:
            count(1234)
        advance(10)
    return stream.getvalue()


def test_long_work_shows_nested_bars_on_a_terminal(monkeypatch):
    text = shown(monkeypatch, Terminal(), delay=0)
    assert "outer:  25%" in text and "inner: 1,234" in text


def test_bars_can_be_hidden_for_a_while(monkeypatch):
    with hidden():
        assert shown(monkeypatch, Terminal(), delay=0) == ""
    assert shown(monkeypatch, Terminal(), delay=0)


@pytest.mark.parametrize(("stream", "delay"), [(io.StringIO, 0), (Terminal, 1e9)])
def test_short_work_and_log_files_stay_silent(monkeypatch, stream, delay):
    assert shown(monkeypatch, stream(), delay) == ""
