"""Hook errors: the faults of rounds of gates, and the light logical faults among them."""
