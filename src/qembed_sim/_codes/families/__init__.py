"""The built-in code families."""
