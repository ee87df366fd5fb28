"""Resetting and measuring check qubits beside the gates of other checks.

Each is prepared just before its first gate, and read after its last as soon as the order of the
record allows. Those whose gates open the round are prepared in its *lead*, at times before 0. The
round before can take the lead into its own last layers if it has read those qubits by then.
"""

import numpy as np

from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits.rounds import Events


def tightened(events: Events, first_helper: int) -> Events:
    """The round with every qubit from `first_helper` on in use for as short a time as can be."""
    resets, turns, gates, measurements = (table.copy() for table in events.tables)
    if not len(gates):
        return events
    size = max(resets[:, 1].max(), gates[:, 1:3].max()) + 1
    first, last = np.full(size, gates[:, 0].max()), np.full(size, gates[:, 0].min())
    for column in (1, 2):
        np.minimum.at(first, gates[:, column], gates[:, 0])
        np.maximum.at(last, gates[:, column], gates[:, 0])
    last = np.maximum(first, last)  # for a check without gates
    of_helper = turns[:, 1] >= first_helper
    opening = of_helper & (turns[:, 0] < first[turns[:, 1]])
    closing = of_helper & (turns[:, 0] > last[turns[:, 1]])
    is_helper_reset = resets[:, 1] >= first_helper
    is_helper_readout = measurements[:, 1] >= first_helper

    # The layers that only helpers needed are dropped.
    tables = (resets, turns, gates, measurements)
    staying = (
        resets[~is_helper_reset],
        turns[~(opening | closing)],
        gates,
        measurements[~is_helper_readout],
    )
    kept = np.unique(np.concatenate([table[:, 0] for table in staying]))
    for table in tables:
        table[:, 0] = np.searchsorted(kept, table[:, 0])

    # Outwards from a helper's gates come its turns, and then its reset and its readout.
    before, after = np.searchsorted(kept, first) - 1, np.searchsorted(kept, last) + 1
    turns[opening, 0] = before[turns[opening, 1]]
    before[turns[opening, 1]] -= 1
    turns[closing, 0] = after[turns[closing, 1]]
    after[turns[closing, 1]] += 1
    resets[is_helper_reset, 0] = before[resets[is_helper_reset, 1]]
    measurements[is_helper_readout, 0] = after[measurements[is_helper_readout, 1]]
    measurements[:, 0] = np.maximum.accumulate(measurements[:, 0])
    return Events(*tables)


def with_lead_of(events: Events, following: Events) -> Events | None:
    """The round with the next one's lead in its last layers; None if there is none or no room."""
    end = events.span.stop

    def lead(table: Array) -> Array:
        rows = table[table[:, 0] < 0].copy()
        rows[:, 0] += end
        return np.asarray(rows)

    resets = lead(following.resets)
    read = dict(events.measurements[:, [1, 0]].tolist())
    if not len(resets) or any(read[qubit] >= time for time, qubit, _ in resets.tolist()):
        return None
    turns = np.vstack([events.turns, lead(following.turns)])
    return Events(np.vstack([events.resets, resets]), turns, events.gates, events.measurements)


def period(events: Events) -> int:
    """The layers that each of many such rounds takes."""
    if with_lead_of(events, events) is None:
        return len(events.span)
    return events.span.stop
