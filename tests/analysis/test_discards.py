"""Post-selected rates never stand without their discards."""

import json
import warnings

import pytest
from analysis.synthetic_counts import ours, polynomial, synthetic

import qembed_sim as qe
from qembed_sim._fits.report import as_json, as_text
from qembed_sim._results.json_files import ESTIMATES, TaskEstimate
from qembed_sim._sweep.summary import summary

PLAIN = synthetic(polynomial, metadata=ours())
# The same kept shots, with 20%, 50% and 75% discarded.
EXTRA = {3: 2500, 5: 10_000, 7: 30_000}
PICKY = [
    stat.with_edits(shots=stat.shots + extra, discards=extra)
    for stat in PLAIN
    for extra in [EXTRA[stat.json_metadata["d"]]]
]


def emptied(stat, **edits):
    return stat.with_edits(errors=0, discards=stat.shots, **edits)


def test_fits_give_the_discarded_share(tmp_path):
    [plain], [picky] = qe.fit_threshold(PLAIN), qe.fit_threshold(PICKY)
    assert (picky.threshold, picky.discarded) == (plain.threshold, (0.2, 0.75))
    assert "per kept shot, with 20% to 75%" in json.loads(as_json([picky]))["fits"][0]["warning"]
    assert "per kept shot:" in summary(PICKY, tmp_path, "shot")
    assert "20% to 75%" in summary(PICKY, tmp_path, "shot")
    assert "per round of a kept shot:" in as_text(
        qe.fit_threshold(PICKY, per="round"), details=True
    )
    assert "per shot" not in as_text([picky], details=True)
    assert "discard" not in as_text([plain], details=True)


@pytest.mark.parametrize(("x", "label"), [("p", "(50% discarded)"), ("d", "20% to 75% discarded")])
def test_plots_give_the_discarded_share(x, label):
    [axes] = qe.plot_threshold(PICKY, x=x).axes
    assert axes.get_ylabel() == "Logical error rate per kept shot"
    assert any(label in text for text in axes.get_legend_handles_labels()[1])


def test_post_selected_estimates_are_per_kept_shot(tmp_path):
    metadata = ours(decoder_settings={"min_confidence": 3})(3, 1e-4)
    estimate = TaskEstimate("0", "picky", metadata, "any", 2e-9, 1e-9, 4e-9, True, None)
    assert "rate per kept shot" in summary([estimate], tmp_path, "shot")
    ESTIMATES.write(tmp_path, [estimate])
    [axes] = qe.plot_threshold(tmp_path / "estimates.json").axes
    assert axes.get_ylabel() == "Logical error rate per kept shot"


def test_a_panel_of_several_decoders_is_not_without_one():
    flat = [stat for stat in PLAIN if stat.json_metadata["d"] == 3]
    others = [
        x.with_edits(decoder=name, strong_id=name + x.strong_id) for name in "ab" for x in flat
    ]
    titles = [axes.get_title() for axes in qe.plot_threshold([*PICKY, *others]).axes]
    assert len(titles) == 2 and "without" not in "".join(titles)


def test_a_task_that_keeps_nothing_is_reported(tmp_path):
    stats = [*PLAIN[:-1], emptied(PLAIN[-1]), emptied(PLAIN[0], strong_id="0", decoder="strict")]
    with pytest.warns(qe.QembedWarning, match="2 of 19 tasks.*discarded every shot"):
        some, none = qe.fit_threshold(stats)
    assert "0% to 100%" in some.warning
    assert none.reason == "every shot was discarded"
    assert "every shot was discarded" in summary(stats, tmp_path, "shot")
    with pytest.warns(qe.QembedWarning, match="discarded every shot"):
        qe.plot_threshold(stats)
    with warnings.catch_warnings(action="error"):
        qe.fit_threshold(stats, where="d=5")
