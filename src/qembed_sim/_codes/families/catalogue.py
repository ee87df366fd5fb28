"""Families by name, as in "xzzx:d=5"."""

import inspect
import re
from collections.abc import Callable

from qembed_sim._codes.families import products, small, subsystem, topological
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._support.errors import QembedError, require_choice

_BUILDERS: tuple[Callable[..., StabilizerCode], ...] = (
    topological.repetition,
    topological.unrotated_surface,
    topological.rotated_surface,
    topological.xzzx,
    topological.toric,
    topological.color,
    small.five_qubit,
    small.steane,
    small.shor,
    small.cyclic,
    products.bb72,
    products.bb90,
    products.bb108,
    products.gross,
    products.bb288,
    products.bivariate_bicycle,
    products.generalized_bicycle,
    products.hypergraph_product,
    products.lifted_product,
    subsystem.bacon_shor,
    subsystem.subsystem_surface,
    subsystem.shyps,
)
FAMILIES = {builder.__name__: builder for builder in _BUILDERS}
# A + before a name joins two blocks; one before 1, x^2 or xy belongs to a polynomial.
_PLUS = re.compile(r"\+(?=\s*(?![xy0-9]+\b)[A-Za-z_]\w)")


def block_names(text: str) -> list[str]:
    """The families of a sum such as "toric:d=3+steane"."""
    return _PLUS.split(text)


def usage(name: str) -> str:
    """How a family is written, such as "toric:d=D"."""
    keys = inspect.signature(FAMILIES[name]).parameters
    arguments = ",".join(f"{key}={key.upper()}" for key in keys)
    return f"{name}:{arguments}" if arguments else name


def parse_family(text: str) -> tuple[str, dict[str, int | str]]:
    """The family's name and its arguments."""
    name, _, listed = (part.strip() for part in text.partition(":"))
    require_choice("code family", name, FAMILIES)
    signature = inspect.signature(FAMILIES[name])
    misuse = QembedError(f"cannot read the code {text!r}; write it as {usage(name)}")
    arguments: dict[str, int | str] = {}
    items = listed.split(",") if listed else []
    for item in items:
        key, _, value = (part.strip() for part in item.partition("="))
        if key not in signature.parameters or key in arguments or not value:
            raise misuse
        try:
            arguments[key] = int(value) if signature.parameters[key].annotation is int else value
        except ValueError:
            raise QembedError(f"{key} must be an integer in {text!r}, not {value!r}") from None
    try:
        signature.bind(**arguments)
    except TypeError:
        raise misuse from None
    return name, arguments


def family_code(text: str) -> StabilizerCode:
    name, arguments = parse_family(text)
    return FAMILIES[name](**arguments)
