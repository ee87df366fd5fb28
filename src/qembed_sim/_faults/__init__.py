"""The fault model, the reader of error models, and searches and proofs on them."""
