"""Results as tables: for the terminal, a spreadsheet or a paper."""
