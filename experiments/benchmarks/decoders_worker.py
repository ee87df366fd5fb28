"""Times one decoder for decoders.py. For a peer, this runs in a Python without qembed_sim."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sp
import stim

BATCH = 1024  # the largest that sinter uses by default


def relay_bp(folder, dem, solutions):
    """With the settings of the package's README, but its default memory in the first leg."""
    import relay_bp

    checks, rest = sp.csr_matrix(sp.load_npz(folder / "checks.npz")), np.load(folder / "rest.npz")
    observables = rest["observables"]
    decoder = relay_bp.RelayDecoderF32(
        checks, rest["p"], num_sets=100, gamma_dist_interval=(-0.24, 0.66), stop_nconv=solutions
    )

    def decode(events):
        (syndrome,) = np.unpackbits(events, axis=1, count=dem.num_detectors, bitorder="little")
        return np.packbits([observables @ decoder.decode(syndrome) % 2], axis=1, bitorder="little")

    return decode


def sinter_style(decoder, dem):
    decode = decoder.compile_decoder_for_dem(dem=dem).decode_shots_bit_packed
    return lambda events: decode(bit_packed_detection_event_data=events)


def build(name, folder):
    dem = stim.DetectorErrorModel.from_file(folder / "model.dem")
    if name.startswith("relay-bp"):
        return relay_bp(folder, dem, solutions=1 if name == "relay-bp-first" else 5)
    if name.startswith("tesseract"):
        import tesseract_decoder

        return sinter_style(tesseract_decoder.make_tesseract_sinter_decoders_dict()[name], dem)
    import qembed_sim as qe

    return sinter_style(qe.sinter_decoders()[name], dem)


def peak_mb():
    """Of this program alone: getrusage would include the parent that it was forked from."""
    status = Path("/proc/self/status")
    if not status.exists():
        return None
    fields = status.read_text().split()
    return int(fields[fields.index("VmHWM:") + 1]) // 1000


def milliseconds_alone(decode, events):
    """The mean time of a shot, when each is decoded by itself."""
    decode(np.array(events[:1]))  # loads the compiled code
    start = time.process_time()
    for shot in events:
        decode(np.array([shot]))
    return round(1e3 * (time.process_time() - start) / len(events), 2)


def main():
    name, folder, seconds = sys.argv[1], Path(sys.argv[2]), float(sys.argv[3])
    singly = int(sys.argv[4])  # shots that are also timed one at a time
    events = np.load(folder / "events.npy", mmap_mode="r")
    try:
        decode = build(name, folder)
    except (ImportError, ValueError) as error:
        print(json.dumps({"skipped": str(error)}))
        return
    batch, alone = 1, None
    if seconds == np.inf:  # one of ours: they take batches, and all the shots
        batch = BATCH
        decode(np.array(events[:160]))  # loads the compiled code
        if singly:
            alone = milliseconds_alone(decode, events[:singly])
    flips, start = [], time.process_time()
    for first in range(0, len(events), batch):
        flips.append(decode(np.array(events[first : first + batch])))
        if time.process_time() - start > seconds:
            break
    spent = time.process_time() - start
    print(json.dumps({"seconds": spent, "ms_alone": alone, "peak_mb": peak_mb()}))
    np.save(folder / "flips.npy", np.vstack(flips))


if __name__ == "__main__":
    main()
