"""Sweeps that estimate their rates."""

import json
import math

import pytest
import sinter
import stim
from sweep.helpers import RARE, SMALL, InProcess, run_here, write_sweep

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._results.json_files import ESTIMATES

pytestmark = pytest.mark.filterwarnings("error::qembed_sim.QembedWarning")


def figures(estimate):
    return estimate.rate, estimate.low, estimate.high, estimate.reliable


def test_work_is_continued_and_gives_what_estimate_rate_does(tmp_path):
    stopped, resumed, raised, idle = InProcess(3, stop_after=3), *(InProcess(n) for n in (2, 5, 1))
    resumed.losing = 0.3
    with pytest.raises(KeyboardInterrupt):
        run_here(RARE, tmp_path, stopped)
    assert not (tmp_path / "estimates.json").exists()
    [first] = run_here(RARE, tmp_path, resumed)
    [second] = run_here(RARE | {"rare_effort": 2}, tmp_path, raised)
    assert len(stopped.done) + len(resumed.done) == 1 + len(raised.done)  # the one is the plan

    [circuit] = map(stim.Circuit.from_file, (tmp_path / "circuits").iterdir())
    assert figures(second) == figures(qe.estimate_rate(circuit, decoder="matching", effort=2))
    exact = sum(math.comb(5, w) * 1e-3**w * (1 - 1e-3) ** (5 - w) for w in (3, 4, 5))
    assert [first.rate, second.rate] == pytest.approx([exact] * 2, rel=0.3)
    assert (first.effort, second.effort, first.strong_id) == (1, 2, second.strong_id)
    assert (tmp_path / "stats.csv").read_text().strip() == sinter.CSV_HEADER.strip()

    (tmp_path / "estimates.json").unlink()
    assert run_here(RARE, tmp_path, idle) == [second] and not idle.done
    assert ESTIMATES.read(tmp_path) == [second]

    [units] = (tmp_path / "estimates").iterdir()
    units.write_text(damaged := units.read_text().replace('"unit": 1,', '"unit": 99,'))
    with pytest.raises(qe.QembedError, match=f"{units.name} is damaged"):
        run_here(RARE, tmp_path)
    assert units.read_text() == damaged


def test_each_kind_of_failure_is_estimated_and_agrees_with_its_count(tmp_path):
    spec = {"task": "measure", "codes": ["toric:d=2"], "logical": "Z0", "rounds": 1, "p": [0, 0.02]}
    spec |= {"noise": "phenomenological", "max_shots": 20_000, "skip_distance": True}
    results = run_here(spec | {"vary": {"sampling": ["direct", "rare"]}}, tmp_path)
    noiseless, counts, estimates = results[1:4], results[4], results[5:]
    assert [figures(each) for each in noiseless] == [(0, 0, 0, True)] * 3
    assert [each.metric for each in estimates] == ["any", "outcome", "other"]
    for each in estimates:
        errors = counts.errors if each.metric == "any" else counts.custom_counts[each.metric]
        assert each.rate == pytest.approx(errors / counts.shots, rel=0.2)
        assert (each.strong_id, each.json_metadata) == (counts.strong_id, counts.json_metadata)


def test_estimates_and_counts_of_one_curve_share_a_folder(tmp_path, capsys, monkeypatch):
    sampled = SMALL | {"codes": RARE["codes"], "p": [0.1, 0.2]}
    drawn = []
    monkeypatch.setattr(
        "qembed_sim._sweep.sweep.record_results", lambda *args: drawn.append(args[1])
    )
    counts = run_here(sampled, tmp_path, draw=True)
    [estimate] = run_here(RARE, tmp_path, draw=True)
    run_here(sampled, tmp_path, draw=True)
    assert [len(each) for each in drawn] == [2, 3, 3] and estimate in drawn[2]
    monkeypatch.undo()

    assert main(["sweep", write_sweep(tmp_path / "s.toml", RARE), "--out_dir", str(tmp_path)]) == 0
    assert f"{estimate.rate:.2e}" in capsys.readouterr().out.splitlines()[1]
    assert len(json.loads((tmp_path / "threshold.json").read_text())["fits"]) == 1
    with pytest.warns(qe.QembedWarning, match="3 task"):
        run_here(sampled | {"decoders": ["auto"]}, tmp_path)
    assert ESTIMATES.read(tmp_path) == [estimate]
    assert len(sinter.read_stats_from_csv_files(tmp_path / "stats.csv")) == 2 * len(counts)
