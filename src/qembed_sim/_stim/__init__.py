"""Stim's text formats, their sizes, and the error model of a circuit."""
