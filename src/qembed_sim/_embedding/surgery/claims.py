"""Checking what a stored gadget says of its distance. A proof is made again, never believed."""

from dataclasses import replace

from qembed_sim._embedding.embedding import Gadget, gadget_faults
from qembed_sim._embedding.surgery.designer import PROVED, Designer, trials_for, weight_limit
from qembed_sim._embedding.surgery.given import graph_proof, matching_skeleton
from qembed_sim._faults.search import find_witnesses
from qembed_sim._support.errors import QembedError


def with_proof_again(gadget: Gadget, effort: int) -> Gadget:
    """The gadget without any claim of a proof that cannot be made within the effort."""
    target, code = gadget.proved_up_to, gadget.source
    edges = [(ends[0], ends[1]) for ends in gadget.edges if len(ends) == 2]
    if target is None or len(edges) < len(gadget.edges):
        return replace(gadget, proved_up_to=None, expansion=None)
    designer = Designer(code, gadget.cone.measured, target, weight_limit(code), effort=effort)
    skeleton = matching_skeleton(designer, gadget.cone.gluing, edges)
    evidence, witness = graph_proof(designer, skeleton, edges) if skeleton else ("none", None)
    # A proof holds only up to the code's distance, so a light fault is no refutation by itself.
    if witness is not None and witness < (gadget.target_distance or 0):
        raise _too_light(gadget, witness)
    return replace(
        gadget,
        proved_up_to=target if evidence in PROVED else None,
        expansion=target if evidence == "expansion" and gadget.expansion == target else None,
    )


def require_target_distance(gadget: Gadget) -> None:
    """Refuse a gadget in which a search finds a logical fault below its `target_distance`."""
    if gadget.target_distance is not None:
        model, trials = gadget_faults(gadget)[0], trials_for(gadget.source, 500)
        for witness in find_witnesses(model, below=gadget.target_distance, trials=trials):
            raise _too_light(gadget, len(witness))


def _too_light(gadget: Gadget, weight: int) -> QembedError:
    return QembedError(
        f'"target_distance" is {gadget.target_distance}, but the gadget has a logical fault of '
        f"weight {weight} or less; correct it, or set it to null"
    )
