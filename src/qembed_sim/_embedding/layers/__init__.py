"""Layer codes and weight reduction.

How a layer code is built:

With n qubits and L checks, the grid has L x N x L points along (x, q, z).

1. Qubit layer q is an unrotated surface code at height q, with qubits at (x, z) and (x + 1/2, z +
   1/2). Its logical X runs along z and its logical Z along x.
2. Check layer s is the union of the planes x = s and z = s. Its edges are qubits, its faces Z
   checks and its vertices X checks.
3. Gluing. Where check s has X or Y at q, the vertices of its plane x = s gain X on qubit layer q. Z
   or Y does the same with Z and the plane z = s. The layer's vertices then multiply to check s,
   encoded in the qubit layers, and they carry its sign.
4. Defect lines. Where an X line of one check crosses a Z line of another, two vertices anticommute.
   Such points are joined in pairs by paths that lie in both layers, along which each layer's
   vertices gain Z on the other's edges.
5. Pivots. Checks s < t cross on two upright lines, (x, z) = (s, t) and (t, s). If each line has an
   odd number of points, the last two are joined through a level of their own above the qubits.

- compact: n plus the number of odd pairs, and at least L; Layer t gains the square [s, t] x [s, t].
- literal: n + wqL, for weight w and degree q with a Y counted twice; For every overlapping pair,
  both layers gain the whole plane.
- css: n; There are no odd pairs.

A pivot's path needs the square that it bounds, or it would add a logical qubit. A check layer spans
the whole height: one that spanned only its support would cap the distance of a check with both X
and Z parts.

The compact form has n(L^2 + (L - 1)^2) + L(N(2L - 2) + (N - 1)(2L - 1)) qubits, plus 2(t - s)^2 for
each odd pair. Checks keep their order, so putting odd pairs close together makes the output
smaller.

In the CSS form an X check is only a plane of constant x and a Z check only a plane of constant z.
The sides of the grid are the numbers of X and of Z checks, padded as the distance requires.
Hadamards on the layers of the Z checks make the output CSS.

How weight is reduced:

The layers are the same, but a colour takes the place of each coordinate, and layers that never
interact share a colour. The grid then depends on the input's weight and degree, not on its length.

- checks: they share a qubit, or both clash with one check; x and z.
- qubits: they share a check; q.
- odd pairs (literal: overlapping pairs): they share a check; the pivot level.

Two checks *clash* if the X part of one meets the Z part of the other. Each colouring is the better
of first fit and DSATUR, or first fit alone when the conflict graph has millions of entries; a later
release may choose other colours. In the literal form both layers of an odd pair gain a whole plane.
The compact form adds no cells: each layer's copy of the defect line turns at its own seam.
"""
