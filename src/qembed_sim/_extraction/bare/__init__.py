"""One check qubit for each check, in an order that a SAT search chooses."""
