"""Heralds of erasure: records that noise slips in between those of the circuit itself."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits.stim_text import loop_name, loop_text, parts
from qembed_sim._support.errors import QembedError

MAX_LOOKBACK = 2**24 - 1
_MAX_FOLLOWED = 30_000_000  # records, summed over the passes of a loop; they take a few seconds
_LOOKBACK = re.compile(r"rec\[-(\d+)\]")
# How far back each of the circuit's own latest records lies, heralds counted; the latest is first.
_Distances = tuple[int, ...]


def with_herald_detectors(circuit: stim.Circuit, arguments: str = "") -> stim.Circuit:
    """Give each herald a detector, and move the lookbacks, which were written without heralds."""

    def write(block: stim.Circuit, before: _Distances, reach: int) -> tuple[str, _Distances]:
        lines, records, total = [], [-distance for distance in reversed(before)], 0

        def distances(most: int) -> _Distances:
            return tuple(total - record for record in records[: -most - 1 : -1])

        def moved(match: re.Match[str]) -> str:
            if int(match[1]) > len(records):
                raise QembedError(f"{match[0]} looks back beyond the circuit's first measurement")
            distance = total - records[-int(match[1])]
            if distance > MAX_LOOKBACK:
                raise QembedError(
                    f"among the heralds of erasure, {match[0]} would look back {distance:,} "
                    f"records, and Stim's limit is {MAX_LOOKBACK:,}; use fewer rounds"
                )
            return f"rec[-{distance}]"

        for item in block:
            count = item.num_measurements
            if isinstance(item, stim.CircuitRepeatBlock):
                lines.append(loop(item, distances))
                records += [total + count - each for each in reversed(_latest([item], reach))]
            else:
                name, values, targets = parts(item)
                lines.append(f"{name}{values} {_LOOKBACK.sub(moved, targets)}")
                if item.name == "HERALDED_ERASE":
                    lines += [f"{herald} rec[{i}]" for i in range(-count, 0)]
                else:
                    records += range(total, total + count)
            total += count
        return "\n".join(lines), distances(reach)

    def loop(block: stim.CircuitRepeatBlock, distances: Callable[[int], _Distances]) -> str:
        # Passes are compared only as far back as they look, so that they soon agree.
        body, count, followed = block.body_copy(), block.repeat_count, 0
        reach = _reach(body)

        def one_pass(before: _Distances) -> tuple[str, _Distances]:
            nonlocal followed
            followed += len(before)
            if followed > _MAX_FOLLOWED:
                raise QembedError(
                    f"a loop of {count:,} passes looks back {reach:,} records, and following them "
                    f"among the heralds passes the limit of {_MAX_FOLLOWED:,} steps; shorten it"
                )
            return write(body, before, reach)

        return loop_text(one_pass, distances(reach), count, loop_name(block))[0]

    herald = f"DETECTOR[kind=herald]{arguments}"
    return stim.Circuit(write(circuit, (), _reach(circuit))[0])


def _reach(block: stim.Circuit) -> int:
    return max(map(int, _LOOKBACK.findall(str(block))), default=0)


def _latest(items: Sequence[Any], most: int) -> list[int]:
    """How far from the end of these items their latest records lie that are no heralds."""
    found: list[int] = []
    passed = 0
    for item in reversed(items):
        missing = most - len(found)
        if missing <= 0:
            break
        if isinstance(item, stim.CircuitRepeatBlock):
            body = item.body_copy()
            own, length = _latest(list(body), missing), body.num_measurements
            if own:
                passes = range(min(item.repeat_count, math.ceil(missing / len(own))))
                found += [passed + later * length + each for later in passes for each in own]
        elif item.name != "HERALDED_ERASE":
            found += range(passed + 1, passed + 1 + item.num_measurements)
        passed += item.num_measurements
    return found[:most]


def is_herald(circuit: stim.Circuit, most_passes: int | None = None) -> Array:
    """One bit for each measurement record, or for those of the first passes of each loop."""
    pieces = [np.zeros(0, bool)]
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            passes = min(item.repeat_count, most_passes or item.repeat_count)
            pieces.append(np.tile(is_herald(item.body_copy(), most_passes), passes))
        else:
            pieces.append(np.full(item.num_measurements, item.name.startswith("HERALDED")))
    return np.concatenate(pieces)
