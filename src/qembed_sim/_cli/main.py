"""The entry point. Only the chosen command's module is imported, so that --help is quick."""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from qembed_sim import __version__
from qembed_sim._cli.interrupt import end_soon_after_interrupt
from qembed_sim._support.errors import QembedError, QembedWarning
from qembed_sim._support.progress import say

# Each is a module of this package with add_arguments(parser) and run(args).
COMMANDS = {
    "codes": "list the built-in code families",
    "info": "show a code's parameters",
    "automorphisms": "find the permutations with single-qubit gates that keep a code",
    "embed": "build a merged, layer or weight-reduced code",
    "gen": "write a Stim circuit",
    "noise": "put circuit noise on a noiseless .stim circuit",
    "rate": "estimate a circuit's error rate, however small",
    "resources": "estimate an algorithm's qubits, time and failure chance on a code",
    "distance": "bound the distance of a code, a gadget or a .stim circuit",
    "draw": "draw a code or an embedding",
    "sweep": "run a sweep file and fit its threshold",
    "threshold": "fit thresholds to sinter statistics",
    "table": "write rates with their intervals as text, CSV, Markdown or LaTeX",
    "plot": "plot sinter statistics",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise QembedError(f"{message}; see {self.prog} --help")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Bad input ends with status 2 and a message, without a traceback."""
    words = [_with_underscores(word) for word in (sys.argv[1:] if argv is None else argv)]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", QembedWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            args = _parser(words[0] if words else None).parse_args(words)
            if argv is None:  # the process is ours, and not a caller's
                end_soon_after_interrupt()
            from qembed_sim._support.interrupts import restoring_interrupts  # too slow for --help

            with restoring_interrupts():
                args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except QembedError as error:
        _say(f"error: {error}")
        return 2
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        _say(f"error: {where}{error.strerror or error}")
        return 2
    except MemoryError as error:
        error.__traceback__ = None  # frees what the frames hold, so that there is room to print
        _say("error: out of memory; use a smaller code or fewer rounds, or allow more memory")
        return 2
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    return 0


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="qembed", description="From a stabilizer code to gadgets, circuits and thresholds."
    )
    parser.add_argument("--version", action="version", version=f"qembed {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # No abbreviations: a flag added later must not break a script.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = importlib.import_module(f"qembed_sim._cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _with_underscores(word: str) -> str:
    """Accept --out-dir for --out_dir."""
    flag, equals, value = word.partition("=")
    return "--" + flag[2:].replace("-", "_") + equals + value if flag.startswith("--") else word


def _say(message: str) -> None:
    say(f"qembed: {message}")
