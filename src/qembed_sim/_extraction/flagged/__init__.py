"""Rounds with flag qubits, which keep the distance that hook errors take from bare ones."""
