"""`distance`, which hands each kind of input to its own search."""

import stim

from qembed_sim._certify.circuits import of_circuit, of_error_model
from qembed_sim._certify.codes import of_code, of_extractor, of_gadget
from qembed_sim._certify.result import Distance, SearchEffort
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import Embedding, Gadget
from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._faults.exact import BUDGET
from qembed_sim._programs.fault_complex import FaultComplex
from qembed_sim._support.errors import QembedError, require_integer
from qembed_sim._support.progress import working


def distance(
    x: StabilizerCode
    | Embedding
    | Extractor
    | FaultComplex
    | stim.Circuit
    | stim.DetectorErrorModel,
    *,
    trials: int | None = None,
    budget: int = BUDGET,
    seed: int = 0,
    code_distance: int | None = None,
) -> Distance:
    """Bound the least number of faults that change a logical and light no detector.

    Args:
        x: A code; an embedding, for the paper's d(G) if it measures something and otherwise for
            the distance of its output code; an extractor, for the least d(G) of its operators; a
            fault complex; a circuit; or an error model.
        trials: The effort of the randomized search for a witness. The default is 500, and fewer on
            large models.
        budget: The steps that the exhaustive search may spend on the lower bound; 0 skips it.
        seed: The seed of the randomized search.
        code_distance: The distance of the code, or of a gadget's source, if you know it. It takes
            the place of the family's, and the result says so where `lower` rests on it.

    Returns:
        A proved lower bound, and an upper bound with the witness that shows it.

    Raises:
        QembedError: If an option is invalid, or `x` has no distance (no logical, no noise, or no
            undetected logical fault), is too large, or has a witness lighter than the distance that
            was supplied.

    >>> import qembed_sim as qe
    >>> print(qe.distance(qe.load_code("toric:d=5")))
    distance = 5
      at least 5: proved by a shortest-cycle search
      at most 5: a checked witness, found by a shortest-cycle search
      witness: ...
    """
    effort = SearchEffort(
        trials=None if trials is None else require_integer("trials", trials, minimum=1),
        budget=require_integer("budget", budget, minimum=0),
        seed=require_integer("seed", seed, minimum=0),
    )
    if code_distance is not None:
        code_distance = require_integer("the code's distance", code_distance, minimum=1)
    with working("bounding the distance"):
        return _of_any(x, effort, code_distance)


def _of_any(x: object, effort: SearchEffort, code_distance: int | None) -> Distance:
    if isinstance(x, StabilizerCode):
        return of_code(x, effort, code_distance)
    if isinstance(x, Extractor):
        return of_extractor(x, effort, code_distance)
    if isinstance(x, Gadget):
        return of_gadget(x, effort, code_distance)
    if not isinstance(x, Embedding | FaultComplex | stim.Circuit | stim.DetectorErrorModel):
        raise QembedError(
            "distance takes a StabilizerCode, an Embedding, a FaultComplex, a stim.Circuit or a "
            f"stim.DetectorErrorModel, not a {type(x).__name__}; pass an experiment's "
            ".to_circuit(noise) or .fault_complex(), and read a name or a file with load_code or "
            "stim.Circuit.from_file"
        )
    if code_distance is not None:
        raise QembedError(
            f"the code's distance ({code_distance}) bounds only that code and its surgery "
            "gadgets; leave it out here"
        )
    if isinstance(x, Embedding):
        return of_code(x.code, effort, None)
    if isinstance(x, FaultComplex):
        return _of_complex(x, effort)
    return of_circuit(x, effort) if isinstance(x, stim.Circuit) else of_error_model(x, effort)


def _of_complex(spacetime: FaultComplex, effort: SearchEffort) -> Distance:
    model = spacetime.fault_model()
    if model.observables.shape[0] == 0:
        raise QembedError("this fault complex has no homology, so it has no distance")
    bounds = effort.bound(model)
    witness = tuple(bounds.faults.tolist())
    return bounds.report("systolic distance", witness, [spacetime.describe(f) for f in witness])
