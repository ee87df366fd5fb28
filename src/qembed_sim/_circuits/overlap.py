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
    moving = [resets[:, 1] >= first_helper, opening | closing, np.zeros(len(gates), bool)]
    moving.append(measurements[:, 1] >= first_helper)

    # The layers that only helpers needed are dropped.
    tables = (resets, turns, gates, measurements)
    kept = np.unique(np.concatenate([t[~m, 0] for t, m in zip(tables, moving, strict=True)]))
    for table in tables:
        table[:, 0] = np.searchsorted(kept, table[:, 0])
    before, after = np.searchsorted(kept, first) - 1, np.searchsorted(kept, last) + 1
    for chosen, free, step in ((opening, before, -1), (closing, after, 1)):
        turns[chosen, 0] = free[turns[chosen, 1]]
        free[turns[chosen, 1]] += step
    for table, chosen, free in ((resets, moving[0], before), (measurements, moving[3], after)):
        table[chosen, 0] = free[table[chosen, 1]]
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
    return len(events.span) if with_lead_of(events, events) is None else events.span.stop
