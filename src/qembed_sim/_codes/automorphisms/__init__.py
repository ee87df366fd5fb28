"""The qubit permutations with single-qubit Cliffords that keep a code.

1. Eliminations in random orders replace the checks by light ones.
2. A search lists every stabilizer that is no product of lighter ones. Each automorphism maps this
   list onto itself.
3. The symmetries of a graph of the list and the qubits are found by backtracking.

Step 2 takes time exponential in the weight of the checks. Where it runs out of budget, as it does
for many codes with checks of weight 10, it uses the checks that are known. The symmetries of those
are still automorphisms, but there may be more.

A program designs a gadget for each operator that it measures. If an automorphism takes an earlier
operator to a new one, it moves that gadget instead, with its proof. The moved gadget must have no
heavier checks. This applies to codes of up to 2,000 qubits, and not with `keep_representative`.
"""
