"""Rates too small to sample: populations of failing shots, and a search for hidden floors."""
