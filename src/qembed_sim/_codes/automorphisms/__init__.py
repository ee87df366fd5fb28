"""The qubit permutations with single-qubit Cliffords that keep a code."""
