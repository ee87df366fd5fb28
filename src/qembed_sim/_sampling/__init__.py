"""Ways to estimate a failure rate."""
