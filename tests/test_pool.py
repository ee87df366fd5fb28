"""Worker processes, with real ones."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
import threading

import psutil
import pytest
from sweep.helpers import PATIENCE, is_gone, python, wait_until

import qembed_sim as qe
from qembed_sim._support.pool import Pool, WorkerDied, WorkerRaised, call_in_worker, pack_builder


def test_a_worker_keeps_what_it_built_and_survives_an_exception():
    class Unpicklable(Exception):
        def __reduce__(self):
            raise TypeError

    def fail(_):
        raise Unpicklable("out of luck")

    def grow(items):
        items.append(None)
        return len(items)

    first, second = pack_builder(list), pack_builder(lambda: [None] * 10)
    with contextlib.closing(Pool(1)) as pool:
        [worker] = pool.workers
        futures = [worker.submit_on(each, grow) for each in (first, first, second, first)]
        assert [future.result() for future in futures] == [1, 2, 11, 1]
        with pytest.raises(WorkerRaised, match="Unpicklable: out of luck"):
            worker.submit_on(first, fail).result()
        process = psutil.Process(worker.submit(os.getpid).result())
    assert is_gone(process)


def test_a_worker_has_one_blas_thread(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)

    def threads_of_libraries():
        import numpy as np

        np.ones((300, 300)) @ np.ones((300, 300))
        return psutil.Process().num_threads() - threading.active_count()

    assert call_in_worker(threads_of_libraries) == 0


@pytest.mark.skipif(sys.platform == "win32", reason="no signals")
def test_a_crash_is_named_even_inside_a_daemon_and_with_a_child_left(monkeypatch, tmp_path):
    def crash():
        if (child := os.fork()) == 0:
            signal.pause()  # it holds the worker's pipe open
        (tmp_path / "child").write_text(str(child))
        ctypes.string_at(0)

    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    try:
        with pytest.raises(WorkerDied, match="SIGSEGV"):
            call_in_worker(crash)
    finally:
        os.kill(int((tmp_path / "child").read_text()), signal.SIGKILL)
    assert multiprocessing.current_process().daemon


def test_what_cannot_be_pickled_gets_a_remedy():
    with pytest.raises(qe.QembedError, match="compile_decoder_for_dem"):
        pack_builder(threading.Lock().acquire)


@pytest.mark.skipif(sys.platform == "win32", reason="no process groups")
def test_ctrl_c_while_workers_start_is_silent(tmp_path):
    script = (
        "import os, signal, time\n"
        "from qembed_sim._support.pool import Pool\n"
        "signal.signal(signal.SIGINT, lambda *_: None)\n"
        "pool = Pool(1)\n"
        "answer = pool.workers[0].submit(abs, -1)\n"
        "while not answer.done():\n"
        "    os.killpg(os.getpid(), signal.SIGINT)\n"
        "    time.sleep(0.01)\n"
        "print(answer.result(), flush=True)\n"
        "signal.pause()\n"
    )
    with python("-c", script, log=tmp_path / "log") as process:
        wait_until((tmp_path / "log").read_text)
        children = psutil.Process(process.pid).children()
        process.kill()
        process.wait(PATIENCE)
        wait_until(lambda: all(map(is_gone, children)))
    assert (tmp_path / "log").read_text() == "1\n"


def test_a_worker_runs_no_module_of_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "random.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    assert call_in_worker(divmod, 7, 2) == (3, 1)
