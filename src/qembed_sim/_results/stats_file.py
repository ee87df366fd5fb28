"""Reading a sweep's own stats.csv strictly, telling a torn last line from damage."""

import collections
import csv
import json
from dataclasses import dataclass
from typing import Any

import sinter

from qembed_sim._support.errors import QembedError

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]


@dataclass(frozen=True)
class StatsFile:
    totals: dict[str, sinter.TaskStats]  # by strong id, in the order of their last rows
    columns: list[str]  # empty if not even the header is whole
    sound_bytes: int  # where a torn last line starts, or else the file's length


def parse_stats(content: bytes, name: str) -> StatsFile:
    """Total the rows. Only a last line without its newline may be incomplete."""
    *lines, tail = content.split(b"\n")
    if not lines and sinter.CSV_HEADER.encode().startswith(tail.rstrip(b"\0")):
        return StatsFile({}, [], 0)
    columns = _header(lines[0] if lines else tail, name)
    totals: dict[str, sinter.TaskStats] = {}
    for number, line in enumerate(lines[1:], start=2):
        if not line.strip() or line == lines[0]:  # joined files repeat the header
            continue
        try:
            add_stats(totals, _row(line, columns))
        except (ValueError, csv.Error) as error:
            raise QembedError(
                f"{name}, line {number} is damaged ({error}); mend or delete that line"
            ) from None
    if lines and tail:
        try:
            add_stats(totals, _row(tail, columns))
        except (ValueError, csv.Error):
            return StatsFile(totals, columns, len(content) - len(tail))
    return StatsFile(totals, columns, len(content))


def add_stats(totals: dict[str, sinter.TaskStats], row: sinter.TaskStats) -> None:
    """Add the row to its task's total, and move that to the end."""
    known = totals.get(row.strong_id)
    try:
        total = row if known is None else known + row
    except ValueError:
        raise QembedError(
            f"two different tasks have the strong_id {row.strong_id!r}; give each its own"
        ) from None
    totals.pop(row.strong_id, None)
    totals[row.strong_id] = total


def _header(line: bytes, name: str) -> list[str]:
    columns = [word.strip() for word in line.decode("utf-8-sig", "replace").split(",")]
    missing = [column for column in COLUMNS if column not in [*columns, "custom_counts"]]
    if missing:
        raise QembedError(
            f"{name}, line 1 is no sinter header: it lacks {', '.join(missing)}; "
            f"the first line must be {','.join(COLUMNS)}"
        )
    return columns


def _row(line: bytes, columns: list[str]) -> sinter.TaskStats:
    fields = next(csv.reader([line.decode()], strict=True))
    if len(fields) != len(columns):
        raise ValueError(f"it has {len(fields)} fields instead of {len(columns)}")
    row = dict(zip(columns, fields, strict=True))
    return task_stats(
        row["strong_id"].strip(),
        row["decoder"].strip(),
        json.loads(row["json_metadata"]),
        counts=[int(row[key]) for key in ("shots", "errors", "discards")],
        seconds=float(row["seconds"]),
        custom_counts=row.get("custom_counts", ""),
    )


def task_stats(
    strong_id: str,
    decoder: str,
    metadata: Any,
    *,
    counts: list[int],
    seconds: float,
    custom_counts: str,
) -> sinter.TaskStats:
    """One row, from its shots, errors and discards. An impossible one raises a ValueError."""
    shots, errors, discards = counts
    if min(errors, discards) < 0 or errors + discards > shots or not seconds >= 0:
        raise ValueError("its counts are impossible")
    kinds = json.loads(custom_counts.strip() or "{}")
    if not isinstance(kinds, dict) or not all(isinstance(n, int) for n in kinds.values()):
        raise ValueError("its custom counts are not integers")
    # A cut just after the last comma leaves a row that parses. Every failed measurement has a kind.
    if errors and not kinds and is_ours(metadata) and metadata.get("outcomes"):
        raise ValueError("its custom counts are missing")
    return sinter.TaskStats(
        strong_id, decoder, metadata, shots, errors, discards, seconds, collections.Counter(kinds)
    )


def is_ours(metadata: object) -> bool:
    """Whether a sweep wrote this metadata, so that the meaning of each key is known."""
    return isinstance(metadata, dict) and "qembed" in metadata
