"""Rounds on an extractor, whose couplers and flags are settled before any operator is."""
