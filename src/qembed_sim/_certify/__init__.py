"""The distance of a code, a gadget, a fault complex or a circuit."""

from qembed_sim._certify.dispatch import distance
from qembed_sim._certify.result import Distance

__all__ = ["Distance", "distance"]
