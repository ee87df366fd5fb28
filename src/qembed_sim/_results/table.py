"""Reading anyone's statistics: sinter's CSV, as a spreadsheet saves it too, or a plain table.

Sinter's own reader takes neither of the last two, and does not say which line is damaged.
"""

import collections
import csv
import itertools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sinter

from qembed_sim._results import cells
from qembed_sim._results.columns import COLUMNS, KEPT, standard_name, standard_names
from qembed_sim._results.task import read_task
from qembed_sim._results.values import as_key, grouped, is_number, plain_text
from qembed_sim._support.errors import QembedError, warn
from qembed_sim._support.files import decode_text

_DELIMITERS = ",;\t| "
_LINES_BEFORE_HEADER = 100
_UNLIKE = 5  # standard errors between a batch and its task


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    columns: list[str]

    def row(self, fields: list[str]) -> sinter.TaskStats:
        """Without json_metadata, the columns that are not sinter's are the metadata."""
        spare, missing = fields[len(self.columns) :], self.columns[len(fields) :]
        if any(spare) or set(missing) - {"", "custom_counts"}:
            raise ValueError(f"it has {len(fields)} fields instead of {len(self.columns)}")
        row, comma = dict(zip(self.columns, fields, strict=False)), self.delimiter != ","
        if "json_metadata" in row:
            metadata = json.loads(row["json_metadata"])
        else:
            metadata = {
                plain_text(column): cells.value(plain_text(cell), decimal_comma=comma)
                for column, cell in row.items()
                if cell and column not in (*COLUMNS, KEPT, "")
            }
            row["decoder"] = plain_text(row.get("decoder", ""))
        shots, errors = (cells.count(row[key], key, decimal_comma=comma) for key in COLUMNS[:2])
        discards = _discards(row, shots, decimal_comma=comma)
        seconds = cells.value(row.get("seconds") or "0", decimal_comma=comma)
        if not is_number(seconds):
            seconds = 0
        if min(errors, discards, seconds) < 0 or errors + discards > shots:
            raise ValueError("its counts are impossible")
        kinds = json.loads(row.get("custom_counts") or "{}")
        if not isinstance(kinds, dict) or not all(isinstance(n, int) for n in kinds.values()):
            raise ValueError("its custom counts are not integers")
        # A cut just after the last comma leaves a row that parses, but a failed measurement
        # always has a kind.
        built = read_task("", metadata).built
        if errors and not kinds and built and built.outcomes:
            raise ValueError("its custom counts are missing")
        return sinter.TaskStats(
            strong_id=row.get("strong_id", ""),
            decoder=row.get("decoder", ""),
            json_metadata=metadata,
            shots=shots,
            errors=errors,
            discards=discards,
            seconds=seconds,
            custom_counts=collections.Counter(kinds),
        )


def _discards(row: dict[str, str], shots: int, *, decimal_comma: bool) -> int:
    stated, kept = (
        cells.count(row[key], key, decimal_comma=decimal_comma) if row.get(key) else None
        for key in ("discards", KEPT)
    )
    if kept is None:
        if KEPT in row and stated is None:
            raise ValueError("it does not say how many shots were kept")
        return stated or 0
    if stated is not None and stated + kept != shots:
        raise ValueError(f"{kept} kept shots and {stated} discards are not its {shots} shots")
    return shots - kept


def sinter_row(line: str) -> sinter.TaskStats:
    """A line with all of sinter's columns. Any other raises a ValueError."""
    fields = _fields(line, ",")
    if len(fields) != len(COLUMNS):
        raise ValueError(f"it has {len(fields)} fields instead of {len(COLUMNS)}")
    return _Layout(",", COLUMNS).row(fields)


def damaged_line(path: Path, number: int, cause: Exception) -> QembedError:
    return QembedError(f"{path}, line {number} is damaged ({cause}); mend or delete that line")


def read_table(path: Path) -> list[sinter.TaskStats]:
    """The file's rows, in order. Only a last line without its newline may be incomplete."""
    lines = _text(path).split("\n")
    if len(lines) == 1 and sinter.CSV_HEADER.startswith(lines[0].rstrip("\0")):
        return []
    start, layout = _find_header(lines, path)
    rows = []
    for number, line in enumerate(lines[start + 1 :], start=start + 2):
        try:
            fields = [] if line.lstrip().startswith("#") else _fields(line, layout.delimiter)
            if any(fields) and not _is_header(fields):  # joined files repeat the header
                rows.append(layout.row(fields))
            elif any(fields):
                layout = _Layout(layout.delimiter, standard_names(fields))
        except (ValueError, RecursionError, AssertionError) as error:
            if number < len(lines):
                raise damaged_line(path, number, error) from None
            warn(f"ignoring the torn last line of {path} ({error})")
    if "json_metadata" in layout.columns:
        return _identified(rows)
    rows = _identified(_without_rates(rows))
    _warn_of_unlike_batches(rows, path)
    return rows


def _text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise QembedError(f"cannot read {path}: {error.strerror}; name a CSV file") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise QembedError(f"{path} is a workbook or an archive; save or unpack it as CSV")
    return decode_text(content)


def _find_header(lines: list[str], path: Path) -> tuple[int, _Layout]:
    for (at, line), delimiter in itertools.product(
        enumerate(lines[:_LINES_BEFORE_HEADER]), _DELIMITERS
    ):
        try:
            fields = _fields(line.lstrip("# "), delimiter)
        except ValueError:
            continue
        following = next(filter(str.strip, lines[at + 1 : at + 9]), line)
        # A title may speak of shots and errors too, but no row of as many words follows it.
        if _is_header(fields) and (delimiter != " " or len(following.split()) == len(fields)):
            columns = standard_names(fields)
            if twice := [name for name in columns if name and columns.count(name) > 1]:
                raise QembedError(
                    f"{path}, line {at + 1} has two columns of {twice[0]}; rename one"
                )
            return at, _Layout(delimiter, columns)
    raise QembedError(
        f"{path} has no header with the columns shots and errors; it begins {lines[0][:80]!r}. "
        "Give sinter's CSV, or a table such as d,p,shots,errors: a rate alone has no error bar"
    )


def _fields(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line.rstrip(" ")
    reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return [field.strip() for field in next(reader, [])]
    except csv.Error as error:
        raise ValueError(error) from None


def _is_header(fields: list[str]) -> bool:
    return {"shots", "errors"} <= {standard_name(each) for each in fields if each[:1].isalpha()}


def _without_rates(rows: list[sinter.TaskStats]) -> list[sinter.TaskStats]:
    """A column that is errors / shots is a result, and must not keep a task's batches apart."""

    def is_rate(row: sinter.TaskStats, key: str) -> bool:
        found: Any = row.json_metadata.get(key)
        kept = max(row.shots - row.discards, 1)
        return is_number(found) and math.isclose(found, row.errors / kept, rel_tol=0.006)

    keys = rows[0].json_metadata if len(rows) > 1 else ()
    rates = {key for key in keys if key != "p" and all(is_rate(row, key) for row in rows)}
    return [
        row.with_edits(json_metadata={k: v for k, v in row.json_metadata.items() if k not in rates})
        for row in rows
    ]


def _identified(rows: list[sinter.TaskStats]) -> list[sinter.TaskStats]:
    """Rows without an id are batches of one task if they have the same decoder and metadata."""
    return [
        row if row.strong_id else row.with_edits(strong_id=as_key([row.decoder, row.json_metadata]))
        for row in rows
    ]


def _warn_of_unlike_batches(rows: list[sinter.TaskStats], path: Path) -> None:
    for batches in grouped(rows, lambda row: row.strong_id):
        if are_unlike(batches):
            warn(
                f"{path} has rows of {batches[0].json_metadata} whose rates clearly differ, and "
                "they are added as batches of one task; give their setting a column"
            )
            return


def are_unlike(batches: Sequence[sinter.AnonTaskStats]) -> bool:
    """Whether their rates clearly differ."""
    counts = [(each.errors, each.shots - each.discards) for each in batches]
    rate = sum(errors for errors, _ in counts) / max(sum(kept for _, kept in counts), 1)
    return len(counts) > 1 and any(
        abs(errors - rate * kept) > _UNLIKE * math.sqrt(rate * (1 - rate) * kept) + _UNLIKE
        for errors, kept in counts
    )
