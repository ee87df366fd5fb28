"""Experiments: segments, their presets, logical programs and fault complexes."""
