"""The fault model, and the searches and proofs on it.

Every input becomes one matrix of detectors by faults and one of observables by faults.

- Sectors: smaller problems; Where every mixed fault is a sum of pure ones, as Y = XZ in a CSS code
  or its circuit, each sector is solved alone. This loses nothing, and needs no labels.
- Shortest cycles: both bounds; Faults on at most two detectors are edges. In a sector of edges
  alone, the shortest logical cycle is the distance. Where each fault is a sum of at most r edges,
  the distance is at least 1/r of it.
- Randomized search: `upper`; Bit-packed elimination in an order set by belief propagation, by
  chance, or by nearness to a fault or to the best witness so far; then greedy sums of the
  undetected sets that it yields.
- Walks: `lower`; Where each fault is a sum of edges, as in Y surgery on a surface code, a logical
  fault contains a logical cycle. An exhaustive search over cycles pays once for the edges of one
  fault.
- Clusters: `lower`, or the lightest witness; Branch and bound over connected sets of faults, one
  weight at a time. It branches on a lit detector, and prunes by the detectors left to clear and by
  states already seen.
- Projections: `lower`, or the lightest witness; The same on a much smaller model, in which each
  check's detectors are summed over time; see below.

The last three share the budget, and results call each "exhaustive search". The tests compare them
with brute force, a SAT solver and Stim's search, and replay circuit witnesses in Stim's simulator.

Projecting out time:

An undetected set of faults stays undetected when detectors are summed. Summing each check over
time, and each flag, removes wrong results and makes the same error in different rounds one fault:
the gross memory's sector of 8,784 faults becomes 360. Every logical fault of the circuit lies over
a logical of that model, its *skeleton*. The proof lists the skeletons up to a weight, and shows for
each that no choice of rounds, with as many further faults as the weight leaves, lights no detector.

- Time is guessed, and the proof does not rest on the guess, as any sum of detectors is sound. Three
  are tried: detectors that share a measurement result (in an error model, those at the commonest
  offset), all that a fault on two detectors joins, and no sum at all.
- Symmetry is found by colour refinement. A permutation is used only once it is checked to map
  faults to faults and logical faults to logical faults. One skeleton of each orbit is enough.
- A wrong outcome of a measurement has a skeleton of two faults, at the two ends of the merge. A
  lightest logical fault is connected, so skeletons whose members lie too far apart are dropped.
- The quickest search leads. The projections try a weight that is already ruled out, and one takes
  over if it needs under half the steps. The direct search gets the same chance once it promises to
  be quicker. These trials, and the making of the projections, are not charged to the budget.
"""
