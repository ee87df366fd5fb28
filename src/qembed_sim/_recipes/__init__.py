"""The one schema behind the flags and the sweep keys."""
