"""From an algorithm to its instructions, and from those to its qubits, time and failure chance."""
