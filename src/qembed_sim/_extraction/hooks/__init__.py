"""Hook errors: the faults of rounds of gates, and the light logical faults among them.

Its faults are the two-qubit Paulis after each gate and the errors before a round. It does not
depend on the noise, so one order serves every noise model and every p.

- Untimed: Each check's are added up over all rounds; Is at most the circuit's, for any number of
  rounds.
- Timed: Those of a circuit of a few rounds; Is that of such a memory. For bicycle codes it is up to
  two more than the untimed one.

The search tries the untimed form first, and then the timed one with two rounds. The merged round of
fast surgery is always timed.
"""
