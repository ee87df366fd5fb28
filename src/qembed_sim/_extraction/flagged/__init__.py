"""Rounds with flag qubits, which keep the distance that hook errors take from bare ones.

The aim is the code's distance, or d(G) for a gadget. A CSS code keeps each of its two distances.

1. If a witness search finds nothing lighter in the bare circuit, that circuit is used as it is.
2. Otherwise, flags go on the checks whose hooks appear in light logical faults, and the search is
   repeated. A check's first flag opens after its first gate and closes before its last. Further
   ones go where they catch most of the remaining faults. Flags that turn out to be spare are
   removed.
3. A SAT solver places the flags' gates and the others in as few layers as it can. Where it has to
   change the order within a check, the search must again find no light fault.

Small rounds are also flagged from their shallowest bare schedule. The result with the largest
distance is kept, then that with the fewest layers, then that with the fewest flags. Each merged
round is judged together with the plain rounds, since their hooks can combine, and may add flags to
them.

The search is randomized, then exhaustive within a budget. Where that does not finish, the hooks are
searched again with few of the other faults, whose many logicals hide a rare, lighter one.

Steps 2 and 3 use the untimed model, which has every logical fault of the circuit and is small
enough to search well. It can ask for a flag that the circuit could do without, as it does on
bicycle codes.
"""
