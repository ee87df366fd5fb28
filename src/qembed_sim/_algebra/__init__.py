"""GF(2) matrices and signed Paulis."""
