"""The paper's Fast Surgery theorem: its quantities and its recovery."""
