"""What an experiment measures and when, before any gate is chosen."""
