"""The distance of a code, a gadget, a fault complex or a circuit."""
