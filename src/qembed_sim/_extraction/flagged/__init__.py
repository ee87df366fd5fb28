"""Rounds with flag qubits, which keep the distance that hook errors take from bare ones."""

from qembed_sim._extraction.flagged.planner import plan_rounds

__all__ = ["plan_rounds"]
