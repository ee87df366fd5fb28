"""How logical instructions run on a code: gadgets, rounds, and the tracking of signs."""
