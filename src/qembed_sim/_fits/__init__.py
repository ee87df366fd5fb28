"""Rates and threshold fits. They know statistics, never codes."""
