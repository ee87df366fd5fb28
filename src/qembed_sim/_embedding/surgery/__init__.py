"""Gadgets that measure logical operators.

1. The operator is multiplied by stabilizers into light representatives, with its sign kept.
2. Simulated annealing picks few edges that give each data check its pairing and cross the weak cuts
   known so far, within a limit on weight and degree.
3. The graph's cuts are enumerated. A fault lighter than t needs a cut of fewer than t edges, and of
   fewer edges than its smaller side has vertices. For each such cut, an exhaustive search finds the
   lightest data error that hides it. A cut that gives too light a fault goes back to step 2. If
   there is none, d(G) >= min(t, d) is proved.

Codes that matching can decode first try graphs that keep them so. For Y of a surface code that is a
ladder between the X and the Z string, with 3d - 3 ancillas. An operator with too many cuts to
enumerate gets a denser graph, proved by its expansion or its spectral gap.

Modular gadgets:

The proof goes block by block, once each block's gadget keeps the distance. A logical fault lighter
than t can then only act as the operator's factor on one side of a bridge, and not on the other. To
stay unseen, it must flip each of the bridge's t edges, or else hide that edge's end with faults
inside a block. An enumeration of each block's cuts shows that hiding s ends takes at least s
faults, so the total is at least t. A block that fails this test gets an expanding graph, which
always passes it. Where there are too many cuts, `proved_up_to` is `None` and the whole gadget is
searched.
"""
