"""Statistics as they are found in other people's files."""

import csv
import io
import random

import pytest
import sinter
from analysis.synthetic_counts import polynomial, synthetic, write_stats

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._results.selection import Selection
from qembed_sim._results.sources import gather

STATS = synthetic(polynomial, ps=[0.008, 0.0095, 0.0105, 0.012], shots=12_345)
POINTS = [(s.json_metadata["d"], s.json_metadata["p"], s.shots, s.errors) for s in STATS]


def totals(source, where=None):
    rows = Selection.of(where).rows(gather(source))
    return [(x.task.metadata["d"], x.task.p, x.counts.shots, x.counts.errors) for x in rows]


def saved_again(count=str, before="", after="", encoding="utf-8", **dialect):
    rows = list(csv.reader([sinter.CSV_HEADER, *map(str, STATS)], skipinitialspace=True))
    text = io.StringIO()
    body = [[count(int(row[0])), count(int(row[1])), *row[2:]] for row in rows[1:]]
    csv.writer(text, **dialect).writerows([rows[0], *body])
    return (before + text.getvalue() + after).encode(encoding)


def table(header, row):
    return "\n".join([header, *(row(*point) for point in POINTS)]).encode()


FORMS = {
    "quoted": saved_again(quoting=csv.QUOTE_ALL),
    "semicolons": saved_again(delimiter=";", before="sep=;\r\n", after=";;;;;;;\r\n"),
    "tabs in UTF-16": saved_again(delimiter="\t", encoding="utf-16"),
    "byte order mark": saved_again(encoding="utf-8-sig", lineterminator="\r"),
    "title": saved_again(before="shots and errors of the é run\n\n", encoding="cp1252"),
    "floats": saved_again(lambda n: f"{n:.1f}"),
    "exponents": saved_again(lambda n: f"{n:.6E}"),
    "thousands": saved_again(lambda n: f"{n:,}"),
    "plain": table("d,p,shots,errors", "{},{},{},{}".format),
    "aligned": table("# d   p Trials Failures", "  {}.0   {} {} {}".format),
    "percentages": table(
        "d;p;shots;errors", lambda d, p, n, e: f"{d};{100 * p:g}%;{n};{e}".replace(".", ",")
    ),
    "results beside": table(
        ",d,p,shots,errors,ler,cost", lambda d, p, n, e: f"{e},{d},{p},{n},{e},{e / n:.3g},{e * d}"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_counts_and_one_family(form, tmp_path):
    (tmp_path / "a.csv").write_bytes(FORMS[form])
    assert totals(tmp_path / "a.csv") == POINTS
    assert [fit.sizes for fit in qe.fit_threshold(tmp_path / "a.csv")] == [(3, 5, 7)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"d,p,rate\n3,0.1,0.2\n", "columns shots and errors"),
        (b"d,p,shots,errors\n3,0.1,10.5,2\n", "line 2.*10.5"),
        (b"d,p,shots,errors\n3,0.1,10,11\n", "line 2.*impossible"),
        (b"d;p;shots;errors\n3;0,1;10.000;2\n", "10 or 10000"),
        (b"d,p,shots,errors\n3,0,1,10,2\n", "5 fields"),
        (b"d,p,shots,errors,failures\n3,0.1,10,2,3\n", "two columns of errors"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_what_cannot_be_read_is_refused_by_its_cause(content, message, tmp_path):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(qe.QembedError, match=message):
        qe.fit_threshold(tmp_path / "a.csv")


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
def test_damaged_files_are_read_or_refused_but_never_crash(tmp_path):
    rng, refused = random.Random(0), 0
    for _ in range(60):
        content = bytearray(FORMS[rng.choice(["plain", "floats", "semicolons"])])
        at = rng.randrange(len(content))
        content[at : at + 1] = rng.choice([b"", b"9", b"-", b"e999", b'"', b",", b"\n", b"\xff"])
        (tmp_path / "a.csv").write_bytes(content)
        try:
            assert qe.fit_threshold(tmp_path / "a.csv")
        except qe.QembedError:
            refused += 1
    assert 0 < refused < 60


def test_a_copy_or_an_earlier_state_of_a_file_counts_once(tmp_path):
    whole = write_stats(tmp_path / "whole.csv", STATS)
    start = write_stats(tmp_path / "start.csv", STATS[:5])
    (copy := tmp_path / "copy.csv").write_bytes(FORMS["semicolons"])
    for files in ([whole, whole], [start, whole], [whole, start, copy]):
        with pytest.warns(qe.QembedWarning, match="once"):
            assert totals(files) == POINTS


def test_equal_rows_of_one_file_and_separate_runs_all_count(tmp_path):
    doubled = [(d, p, 2 * shots, 2 * errors) for d, p, shots, errors in POINTS]
    assert totals(write_stats(tmp_path / "twice.csv", STATS * 2)) == doubled
    runs = [
        write_stats(tmp_path / f"{t}.csv", [each.with_edits(seconds=t) for each in STATS])
        for t in (1, 2)
    ]
    assert totals(runs) == doubled
    (plain := tmp_path / "plain.csv").write_text(
        "d,p,shots,errors,rate\n3,.1,10,1,.1\n3,.1,10,2,.2\n"
    )
    assert totals(plain) == [(3, 0.1, 20, 3)]


@pytest.mark.parametrize(
    "metadata",
    [{"p": 0.1}, {"d": 3}, {"d": "big", "p": 0.1}, {"d": 3, "p": -1}, None, {"qembed": 3}],
)
def test_a_row_of_another_experiment_is_left_out_with_a_notice(metadata):
    with pytest.warns(qe.QembedWarning, match="leaving out 1 of 13"):
        fits = qe.fit_threshold([sinter.TaskStats("other", "m", metadata, 10, 1), *STATS])
    assert fits == qe.fit_threshold(STATS)


@pytest.mark.parametrize(
    ("where", "sizes"),
    [
        ({"d": 5}, {5}),
        ({"d": [3, 7.0], "p": 0.008}, {3, 7}),
        ("d=3,5", {3, 5}),
        (["d>3", "d != 7", "p<=1e-2"], {5}),
        ("decoder=matching", {3, 5, 7}),
    ],
)
def test_where_selects_rows(where, sizes):
    assert {d for d, *_ in totals(STATS, where)} == sizes


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("L=3", "choose from d, decoder, p"),
        ("d=4", "d = 3, 5, 7"),
        ("d", "such as"),
        ("d>x", "number"),
        ("metric=outcome", "metric = any"),
    ],
)
def test_a_selection_of_nothing_says_what_there_is(where, message):
    with pytest.raises(qe.QembedError, match=message):
        qe.fit_threshold(STATS, where=where)


def test_where_on_the_command_line(tmp_path, capsys):
    stats = [
        stat
        for b in "XZ"
        for stat in synthetic(polynomial, metadata=lambda d, p, b=b: {"d": d, "p": p, "b": b})
    ]
    write_stats(tmp_path / "stats.csv", stats)
    assert main(["threshold", str(tmp_path), "--where", "b=X", "--where", "d>=5"]) == 0
    out = capsys.readouterr().out
    assert out.count("threshold") == 1 and "sizes 5 and 7" in out and "sizes 3" not in out


def test_batches_whose_rates_clearly_differ_get_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text("d,p,shots,errors\n3,.1,1000,10\n3,.1,1000,100\n")
    with pytest.warns(qe.QembedWarning, match="clearly differ"):
        qe.fit_threshold(tmp_path / "a.csv")
