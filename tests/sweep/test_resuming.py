"""Counts go on wherever the circuit, p and the decoder are unchanged, and nowhere else."""

import pytest
import sinter
import stim
from sweep.helpers import RARE, SMALL, Blind, InProcess, run_here

import qembed_sim as qe
from qembed_sim._results.sources import gather

pytestmark = pytest.mark.filterwarnings("error::qembed_sim.QembedWarning")
NOISY = SMALL | {"noise": "circuit", "channel": None, "p": [0.01], "skip_distance": True}


def shots_on_disk(folder):
    return sorted(each.shots for each in sinter.read_stats_from_csv_files(folder / "stats.csv"))


@pytest.mark.parametrize(
    "labels",
    [
        {"codes": [{"code": "repetition:d=3", "family": "mine"}]},
        {"rounds": 3},
        {"schedule_seed": 5},
        {"decoders": [{"decoder": "matching", "name": "mwpm"}]},
    ],
)
def test_other_labels_go_on_and_both_can_be_read(labels, tmp_path):
    [first] = run_here(NOISY, tmp_path)
    for shots in (1500, 2000):
        [again] = run_here(NOISY | labels | {"max_shots": shots}, tmp_path)
    assert again.strong_id == first.strong_id and shots_on_disk(tmp_path) == [2000]
    assert (again.decoder, again.json_metadata) != (first.decoder, first.json_metadata)
    assert [(x.task.decoder.name, x.task.metadata, x.counts.shots) for x in gather(tmp_path)] == [
        (each.decoder, each.json_metadata, 2000) for each in (first, again)
    ]


def test_a_task_under_two_labels_counts_once_in_a_fit(tmp_path):
    spec = SMALL | {"p": [1e-9]}
    run_here(spec, tmp_path)
    run_here(spec | {"codes": [{"code": "repetition:d=3", "family": "mine"}]}, tmp_path)
    [fit] = qe.fit_threshold(tmp_path, one_family=True)
    assert [bound.shots for bound in fit.upper_bounds] == [1000]


def test_two_tasks_of_one_sweep_never_share_counts(tmp_path):
    [first] = run_here(NOISY, tmp_path)
    run_here(NOISY | {"rounds": 3}, tmp_path)
    fixed, by_rule = run_here(NOISY | {"vary": {"rounds": [3, "d"]}}, tmp_path)
    assert by_rule.strong_id == first.strong_id != fixed.strong_id
    assert [row.counts.shots for row in gather(tmp_path)] == shots_on_disk(tmp_path) == [1000] * 2


def test_scaled_rates_are_another_circuit_though_their_fingerprints_agree(tmp_path):
    names = ("one_qubit", "two_qubit", "idle", "reset", "measure")
    [first] = run_here(NOISY, tmp_path)
    with pytest.warns(qe.QembedWarning, match="1 task.*rates.idle"):
        [second] = run_here(NOISY | {"rates": dict.fromkeys(names, 2)}, tmp_path)
    assert first.json_metadata["circuit"] == second.json_metadata["circuit"]
    assert shots_on_disk(tmp_path) == [1000, 1000]


def test_a_users_decoder_starts_again_under_another_name(tmp_path):
    run_here(SMALL | {"decoders": None}, tmp_path, decoders={"old": Blind()})
    with pytest.warns(qe.QembedWarning, match="1 task"):
        run_here(SMALL | {"decoders": None}, tmp_path, decoders={"new": Blind()})
    assert shots_on_disk(tmp_path) == [1000, 1000]


def test_a_renamed_circuit_file_goes_on(tmp_path):
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    spec = {"circuits": str(tmp_path / "*.stim"), "decoders": "matching", "max_shots": 100}
    circuit.to_file(tmp_path / "a.stim")
    run_here(spec, tmp_path / "out")
    (tmp_path / "a.stim").rename(tmp_path / "b.stim")
    [renamed] = run_here(spec | {"max_shots": 150}, tmp_path / "out")
    assert renamed.json_metadata["name"] == "b" and shots_on_disk(tmp_path / "out") == [150]


def test_an_estimate_goes_on_under_other_labels(tmp_path):
    [first], workers = run_here(RARE, tmp_path), InProcess(1)
    renamed = RARE | {"codes": [{"code": RARE["codes"][0], "family": "mine"}]}
    [again] = run_here(renamed, tmp_path, workers)
    assert (again.rate, again.json_metadata["family"]) == (first.rate, "mine") and not workers.done


def test_auto_follows_todays_choice_and_names_the_earlier_one(tmp_path):
    spec = SMALL | {"codes": "cyclic:d=5", "channel": None, "decoders": ["auto"]}
    [alone] = run_here(spec | {"channel": "bit_flip"}, tmp_path)
    both = spec | {"vary": {"channel": ["bit_flip", "depolarizing"]}}
    entry = '{ decoder = "checked_matching" }'
    with pytest.warns(qe.QembedWarning, match=f"1 task.*list {entry}"):
        results = run_here(both, tmp_path)
    assert [each.json_metadata["chosen_decoder"] for each in results] == ["relay"] * 2
    named = {"decoders": ["checked_matching"]}
    with pytest.warns(qe.QembedWarning, match="2 task"):
        [again] = run_here(spec | named | {"channel": "bit_flip"}, tmp_path)
    assert (again.strong_id, again.errors) == (alone.strong_id, alone.errors)


def write_repetition_codes(folder, names):
    folder.mkdir(exist_ok=True)
    for name, (d, p) in names.items():
        circuit = stim.Circuit.generated(
            "repetition_code:memory", distance=d, rounds=1, before_round_data_depolarization=p
        )
        circuit.to_file(folder / f"{name}.stim")
    paths = [str(folder / f"{name}.stim") for name in names]
    return {"circuits": paths, "decoders": ["matching"], "max_shots": 100}


def test_a_return_to_the_first_name_makes_that_the_latest(tmp_path):
    for size in (7, 9, 7):
        names = {"d=3,p=0.1": (3, 0.1), f"d={size},p=0.1": (7, 0.1)}
        run_here(write_repetition_codes(tmp_path / "in", names), tmp_path / "out")
        [fit] = qe.fit_threshold(tmp_path / "out")
        assert fit.sizes == (3, size)


def test_many_files_go_on_when_their_names_gain_a_p(tmp_path):
    rates = [step / 100 for step in range(1, 13)]
    ids = []
    for pattern in ("run{}", "d=3,p={}"):
        names = {pattern.format(p): (3, p) for p in rates}
        stats = run_here(write_repetition_codes(tmp_path / "in", names), tmp_path / "out")
        ids.append({each.strong_id for each in stats})
    assert ids[0] == ids[1] and len(ids[0]) == 12


def test_a_code_renamed_at_some_values_of_p_stays_one_curve(tmp_path):
    def run(name, rates):
        qe.save_code(qe.load_code("repetition:d=3"), tmp_path / name)
        codes = [{"code": str(tmp_path / name), "family": "mine"}]
        run_here(SMALL | {"codes": codes, "p": rates}, tmp_path / "out")

    run("a.json", [0.1, 0.2, 0.3])
    with pytest.warns(qe.QembedWarning, match="not part of this sweep"):
        run("b.json", [0.3])
    [fit] = qe.fit_threshold(tmp_path / "out")
    assert fit.sizes == (3,)
