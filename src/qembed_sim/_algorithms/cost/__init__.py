"""The cost model: the rates of single instructions, and their sum."""
