"""Results in the folder that are not this sweep's own."""

import json
from collections import defaultdict
from typing import Any, TypeAlias

import sinter

from qembed_sim._results.estimates_file import TaskEstimate
from qembed_sim._results.metadata import AUTO_WINDOW
from qembed_sim._results.stats_file import is_ours
from qembed_sim._results.store import Records, Result
from qembed_sim._support.errors import warn
from qembed_sim._sweep.plan.jobs import Job, Rare
from qembed_sim._sweep.run.folder import discard_results

_Task: TypeAlias = sinter.Task | Result
_DERIVED = {"circuit", "source_hash", "observables"}
_DERIVED |= {"decoder_settings", "chosen_decoder", AUTO_WINDOW}


def sort_out_others(records: Records, jobs: list[Job]) -> list[Result]:
    """Give the results that lie on this sweep's curves but were found the other way.

    So estimates join sampled points, and the reverse. The user is told of all the rest.
    """
    own = {(job.id, isinstance(job.sampler, Rare)) for job in jobs}
    curves = {(_without(job.task, "p"), isinstance(job.sampler, Rare)) for job in jobs}
    ids = {_without(job.task): job.id for job in jobs}
    companions, others = [], []
    for each in records.results():
        is_estimate = isinstance(each, TaskEstimate)
        if (each.strong_id, is_estimate) in own:
            continue
        is_outdated = ids.get(_without(each), each.strong_id) != each.strong_id
        if (_without(each, "p"), not is_estimate) in curves and not is_outdated:
            companions.append(each)
        else:
            others.append(each)
    if others:
        _announce(records, others, jobs)
        discard_results(records.folder)
        _mark_as_latest(records, others, jobs)
    return companions


def _announce(records: Records, others: list[Result], jobs: list[Job]) -> None:
    places = defaultdict(list)
    for job in jobs:
        places[_place(job.task)].append(job.task.json_metadata)
    changed: set[str] = set()
    for each in others:
        old = _metadata(each)
        differences = [
            {key for key in now | old if now.get(key) != old.get(key)} or {"circuit"}
            for now in places[_place(each)]
        ]
        changed |= min(differences, key=len, default=set())
    why = f" ({', '.join(sorted(changed))} changed)" if changed else ""
    where, what = records.ledger.path, "counts stay in the file"
    if any(isinstance(each, TaskEstimate) for each in others):
        where, what = records.folder, "results stay there"
    warn(
        f"{where} holds {len({each.strong_id for each in others})} task(s) that are not part of "
        f"this sweep{why}; their {what}, and are left out of this sweep's totals, fit and plot"
    )


def _mark_as_latest(records: Records, others: list[Result], jobs: list[Job]) -> None:
    """Whoever reads stats.csv takes the last version of a circuit, so add empty rows of ours."""
    ledger, ids = records.ledger, {job.id for job in jobs}
    codes, order = {_place(job.task)[:2] for job in jobs}, list(ledger.totals)
    counted = [each for each in others if not isinstance(each, TaskEstimate)]
    rivals = [each.strong_id for each in counted if _place(each)[:2] in codes]
    if rivals and not ids.isdisjoint(order[: order.index(rivals[-1])]):
        for job in jobs:
            if job.id in ledger.totals:
                ledger.add(job.stats(sinter.AnonTaskStats()))
        ledger.flush()


def _metadata(task: _Task) -> dict[str, Any]:
    return task.json_metadata if isinstance(task.json_metadata, dict) else {}


def _without(task: _Task, *keys: str) -> str:
    kept = {key: value for key, value in _metadata(task).items() if key not in keys}
    return json.dumps([task.decoder, kept], sort_keys=True)


def _place(task: _Task) -> tuple[str, ...]:
    """What stays the same when a setting or a file's content changes."""
    metadata = _metadata(task)
    code = metadata.get("code") if is_ours(metadata) else _without(task, "p", *_DERIVED)
    return tuple(map(repr, (task.decoder, code, metadata.get("p"))))
