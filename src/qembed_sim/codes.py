"""The built-in code families. `load_code("toric:d=5")` is `codes.toric(5)`.

>>> import qembed_sim as qe
>>> qe.codes.toric(5) == qe.load_code("toric:d=5")
True
"""

from qembed_sim._codes.families.products import (
    bb72,
    bb90,
    bb108,
    bb288,
    bivariate_bicycle,
    generalized_bicycle,
    gross,
    hypergraph_product,
    lifted_product,
)
from qembed_sim._codes.families.small import cyclic, five_qubit, shor, steane
from qembed_sim._codes.families.subsystem import bacon_shor, shyps, subsystem_surface
from qembed_sim._codes.families.topological import (
    color,
    repetition,
    rotated_surface,
    toric,
    unrotated_surface,
    xzzx,
)

__all__ = [
    "bacon_shor",
    "bb72",
    "bb90",
    "bb108",
    "bb288",
    "bivariate_bicycle",
    "color",
    "cyclic",
    "five_qubit",
    "generalized_bicycle",
    "gross",
    "hypergraph_product",
    "lifted_product",
    "repetition",
    "rotated_surface",
    "shor",
    "shyps",
    "steane",
    "subsystem_surface",
    "toric",
    "unrotated_surface",
    "xzzx",
]
