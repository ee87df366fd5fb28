"""The record of a task, and the files that hold results."""
