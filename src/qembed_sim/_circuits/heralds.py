"""Heralds of erasure: records that noise slips in between those of the circuit itself."""

import re

import numpy as np
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits.stim_text import folded, loop_name, parts
from qembed_sim._errors import QembedError

_LOOKBACK = re.compile(r"rec\[-(\d+)\]")
# How far back each of the circuit's own latest records lies, heralds counted; the latest is first.
_Distances = tuple[int, ...]


def with_herald_detectors(circuit: stim.Circuit, arguments: str = "") -> stim.Circuit:
    """Give each herald a detector, and move the lookbacks, which were written without heralds."""
    reach = max(map(int, _LOOKBACK.findall(str(circuit))), default=0)

    def write(block: stim.Circuit, before: _Distances) -> tuple[str, _Distances]:
        lines, records, total = [], [-distance for distance in reversed(before)], 0

        def distances() -> _Distances:
            return tuple(total - record for record in records[: -reach - 1 : -1])

        def moved(match: re.Match[str]) -> str:
            if int(match[1]) > len(records):
                raise QembedError(f"{match[0]} looks back beyond the circuit's first measurement")
            return f"rec[{records[-int(match[1])] - total}]"

        for item in block:
            if isinstance(item, stim.CircuitRepeatBlock):
                text, after = loop(item, distances())
                lines.append(text)
                records, total = [-distance for distance in reversed(after)], 0
                continue
            name, values, targets = parts(item)
            lines.append(f"{name}{values} {_LOOKBACK.sub(moved, targets)}")
            count = item.num_measurements
            if item.name == "HERALDED_ERASE":
                lines += [f"DETECTOR[kind=herald]{arguments} rec[{i}]" for i in range(-count, 0)]
            else:
                records += range(total, total + count)
            total += count
        return "\n".join(lines), distances()

    def loop(block: stim.CircuitRepeatBlock, before: _Distances) -> tuple[str, _Distances]:
        body, count, name = block.body_copy(), block.repeat_count, loop_name(block)
        if not _LOOKBACK.search(str(body)) and is_herald(body, 1).all():
            # Earlier records only recede, so no two passes end alike, yet all have the same text.
            after = tuple(distance + block.num_measurements for distance in before)
            return f"{name} {count} {{\n{write(body, before)[0]}\n}}", after
        return folded(lambda state: write(body, state), before, count, name)

    return stim.Circuit(write(circuit, ())[0])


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
