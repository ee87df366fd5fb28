"""The package's own versioned files.

The checksum of an embedding is the SHA-256 of `[source, cone, grid, target_distance, proved_up_to,
expansion]` as JSON with sorted keys and no spaces, or null.

Keys of `cone`:

- `ancilla_qubits`: Their number. They count from 0 in this object.
- `x_checks`, `z_checks`: The ancilla qubits of each vertex and of each face.
- `gluing`: g: each vertex's Pauli on the data, without a minus sign.
- `deformation`, `defect`: h and p: the ancilla qubits on which each data check, and each vertex,
  gains Z.
- `meta_checks`, `meta_gluing`: Each meta-check's vertices, and f: its data checks.
- `measured`: All the signed operators that are measured, in the order of the outcomes.
- `logicals`: Pairs of the source's logicals, whose lifts are the output's basis.
- `coordinates`, `check_coordinates`: Those of the output, or null.

Keys of `grid`:

- `slots`, `spacing`: The number of slots along (x, q, z), and the grid points in each.
- `planes`: The slots of each check's planes of constant x and of constant z; null where the CSS
  form has none.
- `levels`: Each qubit's slot along q.
- `pivots`: `[s, t, level]` for pairs of checks s < t, in order.
- `floor`: What layers gain at a pivot: `square`, `planes` or `none`.
- `geometric`: Whether the output has coordinates.

An extractor:

Its `checksum` is of `[source, extractor, measured]`. The file of one of its gadgets lists the
operators under `measured`. `extractor` holds `units`, one for each block in the order of the
bridges, and `timetables`. A unit counts its block's qubits and checks from 0.

- `first_qubit`: The qubit of the source that its block starts with.
- `generators`: The representatives.
- `vertices`, `edges`, `faces`: Each vertex's ports, each edge's vertices, and each face's edges.
- `routes`: The edges that each check is coupled to.
- `path`: The vertices on which the edges of a bridge end.
- `target_distance`, `proved_up_to`: What it was built for, and the claim that is proved again.

`timetables` is null, or one object for the plain rounds and one for the merged ones. `flag_owners`
has each flag's check. `layers` has the layer of each coupler, by check and then by qubit, and then
those of each flag's two gates.
"""
