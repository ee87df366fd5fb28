"""stats.csv while a sweep runs: repaired at the start, and from then on only appended to."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path

import sinter

from qembed_sim._results.stats_file import COLUMNS, StatsFile, add_stats, parse_stats
from qembed_sim._support.errors import QembedError, warn

_HEADER = sinter.CSV_HEADER.encode() + b"\n"


class Ledger:
    """The totals of every task in the file. To write, hold the folder's lock and call `open`."""

    def __init__(self, path: Path) -> None:
        """Read the file without changing it."""
        self.path = path
        self._content, self._parsed = _read(path)
        self.totals = self._parsed.totals
        self._pending: dict[str, sinter.TaskStats] = {}
        self._file: io.FileIO  # held open, to tell a file that was moved from one that was deleted
        self._size = 0

    def watch(self) -> None:
        """Keep hold of the file without changing it, in case it goes before `open`."""
        if self._content is not None:
            with self._naming_the_file():
                self._file, self._size = io.FileIO(self.path, "a+"), len(self._content)

    def open(self) -> None:
        """Leave the file with a header and whole lines, ready for more."""
        path, content, self._content = self.path, self._content, None
        with self._naming_the_file():
            is_stale = (
                not self._is_as_we_left_it()
                if hasattr(self, "_file")
                else content is None and path.exists()
            )
            notice = self._reopen() if is_stale else self._repair(content, self._parsed)
        if notice:
            warn(f"{path} {notice}")

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()

    def add(self, row: sinter.TaskStats) -> None:
        add_stats(self.totals, row)
        add_stats(self._pending, row)

    def flush(self) -> None:
        rows, self._pending = self._pending, {}  # first, so that no row can be written twice
        with self._naming_the_file():
            path, notice = self.path, None if self._is_as_we_left_it() else self._reopen()
            if rows:
                self._append("".join(f"{row.to_csv_line()}\n" for row in rows.values()).encode())
        if notice:
            warn(f"{path} {notice}")

    def _repair(self, content: bytes | None, parsed: StatsFile) -> str | None:
        self.close()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._file = io.FileIO(self.path, "a+")
        sound = (content or b"")[: parsed.sound_bytes]
        self._size = len(sound)
        if content and sound != content:
            self._file.truncate(len(sound))
        if not sound.endswith(b"\n"):
            self._append(b"\n" if sound else _HEADER)
        if content is not None and not sound:
            return "was empty or had no whole header; wrote a new one"
        if content is not None and sound != content:
            return "ended in a torn line; removed that and kept every complete row"
        return "had lost its last newline; put it back" if sound[-1:] not in b"\n" else None

    def _is_as_we_left_it(self) -> bool:
        try:
            now = self.path.stat()
        except FileNotFoundError:
            return False
        return os.path.samestat(now, os.fstat(self._file.fileno())) and now.st_size == self._size

    def _reopen(self) -> str | None:
        """Find a place for the later rows, such that no count is lost and none is there twice."""
        try:
            content, parsed = _read(self.path)
        except QembedError:
            self.path = self.path.with_name(f"{self.path.stem}-later-{os.getpid()}.csv")
            self._repair(*_read(self.path))
            return f"was damaged during the run; left it alone, and later rows go to {self.path}"
        if content is not None:
            is_alike = len(content) == self._size  # some file systems renumber a file at will
            self._repair(content, parsed)
            return None if is_alike else "was changed during the run; later rows are added to that"
        if os.fstat(self._file.fileno()).st_nlink:
            self._repair(None, parsed)
            return "was moved during the run; began a new one, which holds only the later rows"
        self._file.seek(0)
        earlier = self._file.readall().partition(b"\n")[2]
        self._repair(None, parsed)
        self._append(earlier)
        self._repair(*_read(self.path))  # a torn last line may have come along
        return "was deleted during the run; wrote it again with all its rows, so add no copy to it"

    def _append(self, data: bytes) -> None:
        while data:
            written = self._file.write(data)
            data, self._size = data[written:], self._size + written
        os.fsync(self._file.fileno())

    @contextlib.contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            message = f"{error.strerror}; once that is mended, the same command resumes"
            raise OSError(error.errno, message, str(self.path)) from None


def _read(path: Path) -> tuple[bytes | None, StatsFile]:
    content = path.read_bytes() if path.exists() else None
    parsed = parse_stats(content or b"", str(path))
    if parsed.columns not in ([], COLUMNS):
        raise QembedError(
            f"{path}, line 1 has other columns than {','.join(COLUMNS)}; rewrite the file "
            "with `sinter combine`, or use another folder"
        )
    return content, parsed
