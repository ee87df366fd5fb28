"""The size of a circuit or an error model with its loops unrolled, found without unrolling them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import stim

from qembed_sim._support.errors import QembedError
from qembed_sim._support.memory import require_memory

MAX_OPERATIONS = 1_000_000_000  # Stim takes about a minute to walk through as many
MAX_DEPTH = 100  # of loops within loops; Stim recurses, and crashes on some thousands
SHALLOW_DEPTH = 8  # Stim's time to analyse loops doubles with each level of nesting
MAX_FLATTENED = 30_000_000  # operations of a circuit that is nested deeper, and so is unrolled
MAX_ITEMS = 10_000_000  # errors, detectors or observables; unrolling more takes gigabytes
MAX_TARGETS = 30_000_000
_MAX_SPARSE = {"observable": 10_000, "detector": 100_000, "qubit": 100_000, "sweep bit": 100_000}
_BYTES_PER_ERROR = 1500  # in an estimate, with its decoder
_REMARKS = re.compile(r"\[[^\]\n]*\]|#.*")  # tags and comments, which may hold braces
_BRACES = re.compile(r"[{}]")


@dataclass(frozen=True)
class UnrolledSize:
    """Exact counts. Stim's own wrap round or saturate at 2^64."""

    operations: int  # instructions, passes of loops, and targets
    errors: int  # in an error model, the `error` instructions
    targets: int  # in an error model, the mentions of detectors
    depth: int  # of loops within loops


def unrolled(subject: stim.Circuit | stim.DetectorErrorModel) -> UnrolledSize:
    """Count what `subject.flattened()` would have to go through."""
    text = _REMARKS.sub("", str(subject)).replace("    ", "").replace(", ", ",") + "\n"
    passes = [1]  # through each loop that is open, counting those around it
    operations = errors = targets = depth = 0
    for block, brace in _blocks(text):
        opens = brace is not None and brace[0] == "{"
        operations += passes[-1] * (block.count("\n") + block.count(" ") - opens)
        errors += passes[-1] * block.count("error(")
        targets += passes[-1] * block.count(" D")
        if brace is None:
            break
        if opens:
            passes.append(passes[-1] * int(block.rsplit(maxsplit=1)[-1]))
        else:
            passes.pop()
        depth = max(depth, len(passes) - 1)
    return UnrolledSize(operations, errors, targets, depth)


def _blocks(text: str) -> Iterator[tuple[str, re.Match[str] | None]]:
    """The stretches of text between braces, each with the brace that ends it."""
    start = 0
    if "{" in text:  # far quicker than the pattern on a long text without loops
        for brace in _BRACES.finditer(text):
            yield text[start : brace.start()], brace
            start = brace.end()
    yield text[start:], None


def require_unrollable(subject: stim.Circuit | stim.DetectorErrorModel) -> UnrolledSize:
    """The size, unless walking through the loops would take too long."""
    size = unrolled(subject)
    kind = "circuit" if isinstance(subject, stim.Circuit) else "error model"
    _require_shallow(size.depth, f"the {kind}")
    if isinstance(subject, stim.Circuit):
        require_past_lookbacks(subject)
    if size.operations > MAX_OPERATIONS:
        raise QembedError(
            f"with its loops unrolled the {kind} has {_rounded(size.operations)} operations, and "
            f"the limit is {MAX_OPERATIONS:,}; use fewer rounds"
        )
    _require_dense(subject, kind, size.operations)
    return size


def _require_dense(subject: stim.Circuit | stim.DetectorErrorModel, kind: str, most: int) -> None:
    """Stim makes room for every index up to the highest, however few are in use."""
    counts = {"observable": subject.num_observables, "detector": subject.num_detectors}
    if isinstance(subject, stim.Circuit):
        counts |= {"qubit": subject.num_qubits, "sweep bit": subject.num_sweep_bits}
    for name, count in counts.items():
        if count > max(most, _MAX_SPARSE[name]):
            raise QembedError(
                f"the {kind} names {name} {count - 1:,} and uses few of those below it, and the "
                f"limit for that is {_MAX_SPARSE[name]:,}; number them from 0 without gaps"
            )


def require_holdable(dem: stim.DetectorErrorModel) -> None:
    """Refuse a model that is too large to hold with its loops unrolled."""
    size = require_unrollable(dem)
    for name, count, limit in (
        ("errors", size.errors, MAX_ITEMS),
        ("detectors", dem.num_detectors, MAX_ITEMS),
        ("observables", dem.num_observables, MAX_ITEMS),
        ("mentions of detectors", size.targets, MAX_TARGETS),
    ):
        require_few(f"the error model has {count:,} {name}", count, limit)
    subject = f"an estimate on {size.errors:,} errors"
    require_memory(_BYTES_PER_ERROR * size.errors, subject, "use fewer rounds")


def with_shallow_loops(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit, unrolled if its loops lie too deep for Stim to find its error model."""
    size = require_unrollable(circuit)
    if size.depth <= SHALLOW_DEPTH:
        return circuit
    cause = f"the circuit has loops nested {size.depth} deep and {size.operations:,} operations"
    require_few(cause, size.operations, MAX_FLATTENED)
    return circuit.flattened()


def require_past_lookbacks(circuit: stim.Circuit) -> None:
    """Stim parses rec[-0], and then drops it from an error model and fails to sample it."""
    if " rec[-0]" in str(circuit) and " rec[-0]" in str(circuit.without_tags()):
        raise QembedError("the circuit has rec[-0], which is no result; the latest is rec[-1]")


def require_few(cause: str, count: int, limit: int) -> None:
    if count > limit:
        raise QembedError(f"{cause}, and the limit is {limit:,}; use fewer rounds")


def parse_stim(text: str, *, kind: str, name: object) -> Any:
    """The circuit (`kind` "stim") or the error model ("dem") in the text of the file `name`."""
    depth = deepest = 0
    for brace in re.findall(r"[{}]", _REMARKS.sub("", text)):
        depth += 1 if brace == "{" else -1
        deepest = max(deepest, depth)
    _require_shallow(deepest, str(name))
    try:
        return (stim.Circuit if kind == "stim" else stim.DetectorErrorModel)(text)
    except (ValueError, IndexError) as error:
        raise QembedError(f"cannot read {name} as a .{kind} file: {error}") from None


def _require_shallow(depth: int, name: str) -> None:
    if depth > MAX_DEPTH:
        raise QembedError(
            f"{name} has loops nested {depth:,} deep, and the limit is {MAX_DEPTH}; merge them"
        )


def _rounded(count: int) -> str:
    return f"{count:,}" if count < 10**24 else f"over 10^{len(str(count)) - 1}"
