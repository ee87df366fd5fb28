"""Doing a sweep's jobs on workers, and keeping its folder."""
