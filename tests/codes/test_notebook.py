"""What a notebook shows."""

from types import SimpleNamespace

import qembed_sim as qe
from qembed_sim._algebra import gf2


def test_summaries_hold_the_figures():
    code = qe.load_code("steane+steane")
    assert "steane+steane [[14, 2]]" in code._repr_html_()
    gadget = qe.surgery(code, code.logical("Z0*Z1"), modular=True)._repr_html_()
    assert all(part in gadget for part in ("[[14, 2]] → [[21, 1]]", "3, 2<", "min(3, d)"))
    assert "[[5, 1]] → [[709, 1]]" in qe.layer_code(qe.codes.five_qubit())._repr_html_()


def test_a_huge_code_is_shown_without_an_elimination(monkeypatch):
    code, texts = qe.StabilizerCode(qe.codes.toric(60).stabilizers), []
    monkeypatch.delattr(gf2, "_echelon")
    code._repr_pretty_(SimpleNamespace(text=texts.append), False)
    assert texts == ["<StabilizerCode [[7200, k]]>"]
    assert "[[7200, k]]" in code._repr_html_() and len(code._repr_html_()) < 1000
