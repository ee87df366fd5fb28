"""One gadget from qldpc or codesurgery. `surgery.py` runs this in the peers' own interpreter."""

import json
import sys
import time

import numpy as np


def with_qldpc(hx, hz, operator, distance):
    """Webster's gadget, boosted to Cheeger constant 1 where qldpc can, and else by its search."""
    import qldpc
    from qldpc.experimental import surgery

    letters = set(operator) - set("+_I")
    if letters not in ({"X"}, {"Z"}):
        return {"note": "takes only X or Z operators"}
    support = np.array([letter in letters for letter in operator.lstrip("+")], np.uint8)
    start = time.process_time()
    gadget = surgery.build_gadget(qldpc.codes.CSSCode(hx, hz), support, basis=letters.pop())
    if support.sum() <= 26:
        method, target, note = "combinatorial", 1.0, "proved"
    else:
        method, target, note = "distance", distance, "searched"
    gadget = surgery.boost_gadget(gadget, method=method, target=target, seed=0)
    checks = np.vstack([gadget.HX_merged, gadget.HZ_merged])
    return sizes(checks, hx, hz, start, note)


def with_codesurgery(hx, hz, operator, distance):
    """Gauging, with the package's own weight reduction and its default distance certificate."""
    from codesurgery import CSSCode
    from codesurgery.gauging_measurement import gauging_deform

    start = time.process_time()
    made = gauging_deform(
        CSSCode(hx, hz, distance), operator.replace("_", "I"), optimize_logical=True
    )
    proved = made.metadata.get("distance_preservation_guaranteed")
    return sizes(made.check_x | made.check_z, hx, hz, start, "proved" if proved else "not proved")


def sizes(checks, hx, hz, start, note):
    touches = np.asarray(checks) != 0
    return {
        "added_qubits": touches.shape[1] - hx.shape[1],
        "added_checks": touches.shape[0] - len(hx) - len(hz),
        "max_weight": int(touches.sum(axis=1).max()),
        "max_degree": int(touches.sum(axis=0).max()),
        "seconds": round(time.process_time() - start, 2),
        "note": note,
    }


if __name__ == "__main__":
    job = json.load(sys.stdin)
    build = {"qldpc": with_qldpc, "codesurgery": with_codesurgery}[job["tool"]]
    try:
        result = build(np.array(job["hx"]), np.array(job["hz"]), job["operator"], job["distance"])
    except (ValueError, RuntimeError) as error:
        result = {"note": f"fails: {str(error)[:120]}"}
    print(json.dumps(result))
