"""The fault model, and the searches and proofs on it."""
