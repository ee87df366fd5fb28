"""Ctrl-C during the proof of a gadget."""

import _thread
import itertools
import threading

import pytest

import qembed_sim as qe
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._embedding.surgery import cut_kernel
from qembed_sim._embedding.surgery.cuts import CutProver
from qembed_sim._embedding.surgery.graphs import edge
from qembed_sim._embedding.surgery.skeleton import build_skeleton


def test_ctrl_c_stops_an_endless_enumeration(monkeypatch):
    kernel, stopped = cut_kernel.weak_cuts, threading.Event()

    def interrupted(*arguments):
        _thread.interrupt_main()
        found = kernel(*arguments)
        stopped.set()
        return found

    monkeypatch.setattr(cut_kernel, "weak_cuts", interrupted)
    code, operator = qe.codes.repetition(200), PauliTable.parse(["X" * 200])
    ring = [edge(v, (v + step) % 200) for v, step in itertools.product(range(200), range(1, 11))]
    skeleton = build_skeleton(code, operator, split=False)
    with pytest.raises(KeyboardInterrupt):
        CutProver(code, operator, 100).examine(skeleton, ring, patience=0, budget=10**18)
    assert stopped.wait(60)  # the kernel does not run on
