"""Gate sets, noise rules and Stim text."""
