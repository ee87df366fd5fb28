"""Sweeps on a real Dask scheduler with two workers, all on the loopback interface."""

import contextlib
import json
import logging.handlers
import threading
import warnings
from unittest import mock

import pytest
import sinter
from sweep.helpers import (
    ENDLESS,
    PATIENCE,
    RARE,
    SMALL,
    Blind,
    notes,
    python,
    run_here,
    wait_until,
    write_sweep,
)

import qembed_sim as qe
from qembed_sim._cli.main import main

distributed = pytest.importorskip("distributed")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
NOISY = SMALL | {"codes": ["repetition:d=9"], "p": [0.3, 0.4], "decoders": ["blind"]}


@contextlib.contextmanager
def cluster(folder):
    """The client, the scheduler's process, the workers' by id, and a way to add one."""
    with contextlib.ExitStack() as stack:

        def dask(*arguments, log):
            started = python("-m", "dask", *arguments, *LOOPBACK, log=folder / log, cwd=folder)
            return stack.enter_context(started)

        scheduler = dask(
            "scheduler", "--port", 0, "--scheduler-file", "address.json", log="scheduler.log"
        )
        path = folder / "address.json"
        wait_until(lambda: path.exists() and path.read_text().rstrip().endswith("}"))
        address = json.loads(path.read_text())["address"]
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", folder)
        workers = {}

        def add_worker():
            worker = dask("worker", address, *options, log=f"worker{len(workers)}.log")
            workers[worker.pid] = worker

        add_worker()
        add_worker()
        client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
        stack.callback(client.close)
        client.wait_for_workers(2, timeout=PATIENCE)
        yield client, scheduler, workers, add_worker


def moves_between_a_laptop_and_the_cluster(client, folder):
    spec = SMALL | {"p": [0.1, 0.4], "max_errors": 3000}
    run_here(spec, folder)
    before = (folder / "stats.csv").read_bytes()
    path = write_sweep(folder / "s.toml", spec | {"max_shots": 50_000})
    address = client.scheduler.address
    assert main(["sweep", path, "--out_dir", str(folder), "--scheduler", address]) == 0
    stats = sinter.read_stats_from_csv_files(folder / "stats.csv")
    rare, common = sorted(stats, key=lambda each: each.json_metadata["p"])
    assert rare.shots == 50_000 and rare.errors / rare.shots == pytest.approx(0.028, abs=0.005)
    assert 3000 <= common.errors < 6000
    back = run_here(spec | {"max_shots": 60_000}, folder)
    assert [each.shots for each in back] == [60_000, common.shots]
    assert (folder / "stats.csv").read_bytes().startswith(before)


def has_fresh_seeds_and_keeps_its_decoders(client, folder):
    log = folder / "notes"
    options = {"client": client, "decoders": {"blind": Blind(str(log))}, "progress": False}
    qe.run_sweep(NOISY | {"max_shots": 100_000}, folder, **options)
    assert len(notes(log, "compiled")) <= 6 < len(notes(log, "decoded")) / 8
    stats = qe.run_sweep(NOISY | {"max_shots": 200_000}, folder, **options)
    batches = notes(log, "decoded")
    assert sum(int(size) for _, _, size, _ in batches) == sum(s.shots for s in stats) == 400_000
    digests = [digest for _, _, size, digest in batches if int(size) >= 16]
    assert len(set(digests)) == len(digests) > 100
    assert stats[0].errors / stats[0].shots == pytest.approx(0.3, abs=0.01)


def estimates_as_a_laptop_does(client, folder):
    here = run_here(RARE, folder / "here")
    assert qe.run_sweep(RARE, folder / "there", client=client, progress=False) == here


def names_the_task_that_fails(client, folder):
    with pytest.raises(qe.QembedError, match=r"repetition:d=9 at p = 0.. with blind.*out of luck"):
        qe.run_sweep(NOISY, folder, client=client, decoders={"blind": Blind(act="raise")})


def goes_round_a_paused_worker(client, folder):
    def set_status(name, addresses):
        def change(dask_worker):
            dask_worker.status = distributed.Status[name]

        client.run(change, workers=addresses)
        wait_until(lambda: statuses().count(name) >= len(addresses))

    def statuses():
        workers = client.sync(client.scheduler.identity)["workers"]
        return [each["status"] for each in workers.values()]

    def never_resume(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = False

    addresses = list(client.nthreads())
    client.run(never_resume)
    with mock.patch("qembed_sim._sweep.run.cluster._PAUSE_SECONDS", 0.5):
        set_status("paused", addresses[:1])
        options = {"client": client, "decoders": {"blind": Blind(act="dawdle")}}
        with pytest.warns(qe.QembedWarning, match="paused 1 worker.*going on"):
            stats = qe.run_sweep(NOISY | {"max_shots": 3000}, folder, **options)
        assert [each.shots for each in stats] == [3000, 3000]
        set_status("paused", addresses)
        with pytest.raises(qe.QembedError, match=r"paused 2 worker.*memory limit of"):
            qe.run_sweep(NOISY | {"max_shots": 6000}, folder, **options)
    set_status("running", addresses)


def survives_a_killed_worker(client, workers, folder):
    log = folder / "notes"

    def kill_one_at_work():
        wait_until(lambda: len({pid for pid, *_ in notes(log, "decoded")}) == 2)
        workers[int(notes(log, "decoded")[0][0])].kill()

    killer = threading.Thread(target=kill_one_at_work, daemon=True)
    killer.start()
    decoders = {"blind": Blind(str(log), "dawdle")}
    qe.run_sweep(NOISY | {"max_shots": 30_000}, folder, client=client, decoders=decoders)
    assert sum(worker.poll() is None for worker in workers.values()) == 1
    stats = sinter.read_stats_from_csv_files(folder / "stats.csv")
    assert [each.shots for each in stats] == [30_000, 30_000]
    assert sum(int(size) for _, _, size, _ in notes(log, "decoded")) > 60_000  # some were redone


def goes_on_after_losing_its_last_worker(client, workers, add_worker, folder):
    log = folder / "notes"

    def kill_at_work():
        [(pid, *_), *_] = wait_until(lambda: notes(log, "decoded"))
        workers[int(pid)].kill()

    threading.Thread(target=kill_at_work, daemon=True).start()
    decoders, notices = {"blind": Blind(str(log), "dawdle")}, []
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: notices.append((str(message), add_worker()))
        stats = qe.run_sweep(NOISY | {"max_shots": 5000}, folder, client=client, decoders=decoders)
    assert [each.shots for each in stats] == [5000, 5000]
    assert [text for text, _ in notices] == ["the cluster has no workers; waiting for some to join"]


def stops_when_the_scheduler_is_lost(client, scheduler, folder):
    path, address = folder / "stats.csv", client.scheduler.address
    client.close()

    def kill_after_a_row():
        wait_until(lambda: path.exists() and path.read_text().count("\n") > 1)
        scheduler.kill()

    threading.Thread(target=kill_after_a_row, daemon=True).start()
    logged = logging.handlers.BufferingHandler(1000)
    logging.getLogger("distributed").addHandler(logged)
    try:
        with pytest.raises(qe.QembedError, match="lost the Dask scheduler"):
            qe.run_sweep(ENDLESS, folder, client=address)
    finally:
        logging.getLogger("distributed").removeHandler(logged)
    assert not [record for record in logged.buffer if record.exc_info]
    assert sinter.read_stats_from_csv_files(path)[0].shots > 0


def test_sweeps_on_one_cluster(tmp_path):
    """One test, because a cluster is slow to start and the last steps take it apart."""
    (tmp_path / "cluster").mkdir()
    with cluster(tmp_path / "cluster") as (client, scheduler, workers, add_worker):
        moves_between_a_laptop_and_the_cluster(client, tmp_path / "moves")
        has_fresh_seeds_and_keeps_its_decoders(client, tmp_path / "seeds")
        estimates_as_a_laptop_does(client, tmp_path / "rare")
        names_the_task_that_fails(client, tmp_path / "fails")
        goes_round_a_paused_worker(client, tmp_path / "paused")
        survives_a_killed_worker(client, workers, tmp_path / "killed")
        goes_on_after_losing_its_last_worker(client, workers, add_worker, tmp_path / "last")
        stops_when_the_scheduler_is_lost(client, scheduler, tmp_path / "lost")
