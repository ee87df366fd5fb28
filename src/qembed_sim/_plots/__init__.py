"""Plots of rates."""
