"""stats.csv while a sweep runs: mended at the start, and from then on only appended to."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, TypeAlias

import sinter

from qembed_sim._results.columns import COLUMNS
from qembed_sim._results.table import damaged_line, sinter_row
from qembed_sim._support.errors import QembedError, warn

STATS_FILE = "stats.csv"
_HEADER = sinter.CSV_HEADER.encode() + b"\n"
_Totals: TypeAlias = dict[str, sinter.TaskStats]  # by strong id, in the order of their last rows


class Ledger:
    """The totals of every task in the file. Only `flush` writes, under the folder's lock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        content = path.read_bytes() if path.exists() else b""
        self.totals, _ = _parse(content, path)
        self._pending: _Totals = {}
        self._size, self._is_mended = len(content), False
        # An open file tells whether it was moved or deleted, and keeps its rows in the latter case.
        self._held: BinaryIO | None = path.open("rb") if path.exists() else None

    def close(self) -> None:
        if self._held:
            self._held.close()

    def add(self, row: sinter.TaskStats) -> None:
        _add(self.totals, row)
        _add(self._pending, row)

    def flush(self) -> None:
        rows, self._pending = self._pending, {}  # first, so that no row can be written twice
        path, notice = self.path, None
        try:
            if not (self._is_mended and self._is_untouched()):
                notice = self._mend()
            if rows:
                self._append(_lines(rows.values()))
        except OSError as error:
            message = f"{error.strerror}; once that is mended, the same command resumes"
            raise OSError(error.errno, message, str(self.path)) from None
        if notice:
            warn(f"{path} {notice}")

    def _is_untouched(self) -> bool:
        """Whether the path still leads to the file that is held, and nobody else wrote to that."""
        if self._held is None or not self.path.exists():
            return False
        now = self.path.stat()
        return now.st_size == self._size and os.path.samestat(now, os.fstat(self._held.fileno()))

    def _mend(self) -> str | None:
        """Make a place for more rows, such that no count is lost and none is there twice."""
        try:
            notice = self._mend_end() if self.path.exists() else self._begin()
        except QembedError:
            self.path = self.path.with_name(f"{self.path.stem}-later-{os.getpid()}.csv")
            self._append(b"" if self.path.exists() else _HEADER)
            notice = f"was damaged during the run; left it alone, and later rows go to {self.path}"
        self.close()
        self._held, self._is_mended = self.path.open("rb"), True
        return notice

    def _begin(self) -> str | None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._append(_HEADER)
        if self._held is None:
            return None
        if os.fstat(self._held.fileno()).st_nlink:
            return "was moved during the run; began a new one, which holds only the later rows"
        earlier, _ = _parse(self._held.read(), self.path)
        self._append(_lines(earlier.values()))
        return "was deleted during the run; wrote its counts again, so add no copy to it"

    def _mend_end(self) -> str | None:
        content = self.path.read_bytes()
        sound = content[: _parse(content, self.path)[1]]
        is_changed, self._size = len(content) != self._size, len(sound)
        notice = None
        if sound != content:
            os.truncate(self.path, len(sound))
            notice = "ended in a torn line; removed that and kept every complete row"
        if not sound:
            self._append(_HEADER)
            notice = "was empty or had no whole header; wrote a new one"
        elif not sound.endswith(b"\n"):
            self._append(b"\n")
            notice = "had lost its last newline; put it back"
        return "was changed during the run; later rows are added to that" if is_changed else notice

    def _append(self, data: bytes) -> None:
        with self.path.open("ab") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
            self._size = file.tell()


def _lines(rows: Iterable[sinter.TaskStats]) -> bytes:
    return "".join(f"{row.to_csv_line()}\n" for row in rows).encode()


def _add(totals: _Totals, row: sinter.TaskStats) -> None:
    """Add the row to its task's total, and move that to the end."""
    total = totals[row.strong_id] + row if row.strong_id in totals else row
    totals.pop(row.strong_id, None)
    totals[row.strong_id] = total


def _parse(content: bytes, path: Path) -> tuple[_Totals, int]:
    """The totals, and the bytes before a torn last line. No other line may be incomplete."""
    if b"\n" not in content and _HEADER.startswith(content.rstrip(b"\0")):
        return {}, 0
    header, *lines = content.split(b"\n")
    if [word.strip() for word in header.decode("utf-8-sig", "replace").split(",")] != COLUMNS:
        raise QembedError(
            f"{path}, line 1 is not sinter's header {','.join(COLUMNS)}; rewrite the file with "
            "`sinter combine`, or use another folder"
        )
    totals: _Totals = {}
    for number, line in enumerate(lines[:-1], start=2):
        try:
            if line.strip() and line != header:  # joined files repeat the header
                _add(totals, sinter_row(line.decode()))
        except ValueError as error:
            raise damaged_line(path, number, error) from None
    if lines and lines[-1]:
        try:
            _add(totals, sinter_row(lines[-1].decode()))
        except ValueError:
            return totals, len(content) - len(lines[-1])
    return totals, len(content)
