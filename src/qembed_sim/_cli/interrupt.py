"""Ending a command soon after Ctrl-C, even inside a library that never returns to Python."""

import atexit
import contextlib
import os
import select
import signal

_GRACE_SECONDS = 1.5  # for Python to raise KeyboardInterrupt, and for the command to save its work


def end_soon_after_interrupt() -> None:
    """Fork a small process that terminates this one if it outlives a Ctrl-C for long.

    A thread would not do, since Stim and ldpc hold the interpreter's lock. Python's own handler
    writes each signal's number to a pipe at once, and that is what the process reads. Nor would
    the signal's default action do: a sweep has results to save between its calls of Stim, a file
    may be half written, and the first process of a container is deaf to it.
    """
    is_interruptible = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not (is_interruptible and hasattr(os, "fork") and hasattr(select, "poll")):
        return
    command, (signals, wakeup) = os.getpid(), os.pipe()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # the child keeps it blocked
    with contextlib.suppress(OSError):  # no further process is allowed; the command can do without
        if (watcher := os.fork()) == 0:
            try:
                os.close(wakeup)
                _watch(command, signals)
            finally:
                os._exit(0)
        atexit.register(_dismiss, watcher)
        os.set_blocking(wakeup, False)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
    os.close(signals)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _dismiss(watcher: int) -> None:
    """It would end by itself, but stay a zombie in a container that has no init."""
    signal.set_wakeup_fd(-1)
    with contextlib.suppress(OSError):
        os.kill(watcher, signal.SIGKILL)
        os.waitpid(watcher, 0)


def _watch(command: int, signals: int) -> None:
    """Return as soon as the command has ended, which closes the pipe."""
    while (numbers := os.read(signals, 64)) and signal.SIGINT not in numbers:
        pass
    ended = select.poll()
    ended.register(signals, select.POLLHUP)  # further signals do not wake it
    if numbers and not ended.poll(1000 * _GRACE_SECONDS) and os.getppid() == command:
        os.kill(command, signal.SIGTERM)
        os.write(2, b"qembed: interrupted\n")
