"""stats.csv survives a cut anywhere, and is never guessed at."""

import collections
import shutil
import warnings

import pytest
import sinter
from sweep.helpers import SMALL

import qembed_sim as qe
from qembed_sim._results.ledger import Ledger

METADATA = {"qembed": 1, "outcomes": 1, "observables": 2, "code": "a,b", "circuit": "0"}
HEADER = sinter.CSV_HEADER.encode() + b"\n"


def row(shots, errors):
    counts = collections.Counter(outcome=errors)
    return sinter.TaskStats("id", "auto", METADATA, shots, errors, custom_counts=+counts)


def line(stats):
    return stats.to_csv_line().encode() + b"\n"


def resumed(path, content):
    """What sinter reads after a repair and one more row, and the notices given."""
    path.write_bytes(content)
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        ledger = Ledger(path)
        ledger.flush()
    ledger.add(row(1, 1))
    ledger.flush()
    ledger.close()
    [total] = sinter.read_stats_from_csv_files(path)
    assert total == ledger.totals["id"]
    return total, len(notices)


@pytest.mark.parametrize("errors", [0, 12])
def test_a_cut_at_every_byte_of_the_last_line(tmp_path, errors):
    before, last = HEADER + line(row(1000, 30)), line(row(200, errors))
    for cut in range(len(last) + 1):
        total, notices = resumed(tmp_path / "stats.csv", before + last[:cut])
        is_whole = cut >= len(last) - 1
        assert total == row(1001 + 200 * is_whole, 31 + errors * is_whole), cut
        assert notices == (0 < cut < len(last))


def test_a_cut_at_every_byte_of_the_header(tmp_path):
    for cut in range(len(HEADER)):
        assert resumed(tmp_path / "stats.csv", HEADER[:cut]) == (row(1, 1), 1)


def test_zeros_left_by_a_power_cut(tmp_path):
    content = HEADER + line(row(10, 3)) + bytes(500)
    assert resumed(tmp_path / "stats.csv", content) == (row(11, 4), 1)


GOOD = line(row(10, 3))


def replace(path):
    path.with_name("new").write_bytes(path.read_bytes() + b"   12,")
    path.with_name("new").replace(path)


@pytest.mark.parametrize(
    ("disturb", "notice", "shots"),
    [
        (lambda path: path.unlink(), "deleted", [1110]),
        (lambda path: shutil.rmtree(path.parent), "deleted", [1110]),
        (lambda path: path.rename(path.with_name("moved.csv")), "moved", [10, 1100]),
        (lambda path: path.write_bytes(b""), "changed", [1100]),
        (replace, "changed", [1110]),
        (lambda path: path.write_text("my notes"), "damaged", [1100]),
    ],
)
def test_later_rows_survive_whatever_happens_to_the_file(tmp_path, disturb, notice, shots):
    ledger = Ledger(path := tmp_path / "out/stats.csv")
    ledger.flush()
    ledger.add(row(10, 3))
    ledger.flush()
    disturb(path)
    with pytest.warns(qe.QembedWarning, match=f"stats.csv was {notice}") as notices:
        for later in (100, 1000):
            ledger.add(row(later, 1))
            ledger.flush()
    ledger.close()
    files = [each for each in sorted(path.parent.iterdir()) if each.read_text() != "my notes"]
    assert [sinter.read_stats_from_csv_files(each)[0].shots for each in files] == shots
    assert len(notices) == 1 and ledger.totals["id"].shots == 1110


@pytest.mark.parametrize(
    ("disturb", "notice", "shots"),
    [
        (lambda path: path.unlink(), "deleted", [110]),
        (lambda path: path.rename(path.with_name("moved.csv")), "moved", [10, 100]),
        (lambda path: path.write_bytes(HEADER + 2 * GOOD), "changed", [120]),
    ],
)
def test_earlier_rows_survive_while_a_sweep_builds(tmp_path, disturb, notice, shots):
    (path := tmp_path / "stats.csv").write_bytes(HEADER + GOOD)
    ledger = Ledger(path)
    disturb(path)
    ledger.add(row(100, 1))
    with pytest.warns(qe.QembedWarning, match=f"stats.csv was {notice}"):
        ledger.flush()
    ledger.close()
    files = sorted(tmp_path.glob("*.csv"))
    assert [sinter.read_stats_from_csv_files(each)[0].shots for each in files] == shots


@pytest.mark.parametrize(
    ("content", "number"),
    [
        (b"my notes", 1),
        (b"a,b\n1,2\n", 1),
        (HEADER + GOOD[:60] + b"\n" + GOOD, 2),
        (HEADER + GOOD + GOOD[:-1] + GOOD + GOOD[:20], 3),
        (HEADER + GOOD + GOOD.replace(b"10,", b" 2,", 1), 3),
        (HEADER + GOOD + GOOD.replace(b"auto", b"other") + GOOD, 3),
        (HEADER + GOOD + GOOD + b"\xff\xfe\n", 4),
    ],
)
def test_other_damage_stops_the_run_and_is_left_alone(tmp_path, content, number):
    (tmp_path / "stats.csv").write_bytes(content)
    with pytest.raises(qe.QembedError, match=f"line {number} "):
        qe.run_sweep(SMALL, tmp_path, progress=False)
    assert (tmp_path / "stats.csv").read_bytes() == content


def test_a_file_that_was_replaced_by_its_copy_is_followed(tmp_path):
    path = tmp_path / "stats.csv"
    ledger = Ledger(path)

    def add():
        ledger.add(sinter.TaskStats("id", "decoder", {}, shots=100, errors=1))
        ledger.flush()

    add()
    (tmp_path / "copy").write_bytes(path.read_bytes())
    (tmp_path / "copy").replace(path)
    add()
    path.unlink()
    with pytest.warns(qe.QembedWarning, match="was deleted"):
        add()
    ledger.close()
    assert [each.shots for each in sinter.read_stats_from_csv_files(path)] == [300]
