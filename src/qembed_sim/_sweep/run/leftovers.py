"""Results in the folder that are not this sweep's own."""

import itertools
from collections import defaultdict

from qembed_sim._results.json_files import LATEST, Recency, TaskEstimate
from qembed_sim._results.sources import recencies
from qembed_sim._results.store import Result, Store, task_of, with_aliases
from qembed_sim._results.task import Task
from qembed_sim._results.values import as_key
from qembed_sim._support.errors import warn
from qembed_sim._sweep.plan.decoders import entry_for
from qembed_sim._sweep.plan.jobs import Job, Rare
from qembed_sim._sweep.run.folder import discard_results


def sort_out_leftovers(store: Store, jobs: list[Job]) -> list[Result]:
    """Give the results that lie on this sweep's curves but were found the other way.

    So estimates join sampled points, and the reverse. The user is told of all the rest.
    """
    own = {(job.id, isinstance(job.sampler, Rare)) for job in jobs}
    curves = {(job.task.curve, isinstance(job.sampler, Rare)) for job in jobs}
    ids = {job.task.key: job.id for job in jobs}
    companions = []
    for result in with_aliases(store.results(), store.aliases):
        task, is_estimate = task_of(result), isinstance(result, TaskEstimate)
        is_outdated = ids.get(task.key, result.strong_id) != result.strong_id
        is_on_a_curve = (task.curve, not is_estimate) in curves and not is_outdated
        if is_on_a_curve and _way(result) not in own:
            companions.append(result)
    used = own | set(map(_way, companions))
    if leftovers := [result for result in store.results() if _way(result) not in used]:
        _announce(store, leftovers, jobs)
        discard_results(store.folder)
        _mark_as_latest(store, leftovers, jobs)
    return companions


def _way(result: Result) -> tuple[str, bool]:
    return result.strong_id, isinstance(result, TaskEstimate)


def _announce(store: Store, leftovers: list[Result], jobs: list[Job]) -> None:
    places = defaultdict(list)
    for job in jobs:
        places[_place(job.task)].append(job.task)
    changed: set[str] = set()
    old_choices: set[str] = set()
    for old in map(task_of, leftovers):
        differences = [_differences(old, now) for now in places[_place(old)]]
        nearest = min(differences, key=len, default=set())
        changed |= nearest
        if "chosen_decoder" in nearest and (entry := entry_for(old.decoder.settings)):
            old_choices.add(entry)

    where, what = store.ledger.path, "counts stay in the file"
    if any(isinstance(each, TaskEstimate) for each in leftovers):
        where, what = store.folder, "results stay there"
    why = f" ({', '.join(sorted(changed))} changed)" if changed else ""
    message = (
        f"{where} holds {len({each.strong_id for each in leftovers})} task(s) that are not part of "
        f"this sweep{why}; their {what}, and are left out of this sweep's totals, fit and plot"
    )
    if old_choices:
        message += (
            f"; to go on with the decoder that auto chose for them, list "
            f"{' and '.join(sorted(old_choices))} among the decoders"
        )
    warn(message)


def _differences(old: Task, now: Task) -> set[str]:
    """The keys that differ. With none, the file of a finished circuit was edited."""
    keys = old.metadata | now.metadata
    return {key for key in keys if old.metadata.get(key) != now.metadata.get(key)} or {"circuit"}


def _mark_as_latest(store: Store, leftovers: list[Result], jobs: list[Job]) -> None:
    """The rows' order cannot say which version is newer, since `sinter combine` sorts them."""
    subjects = {_subject(job.task) for job in jobs}
    if subjects.isdisjoint(_subject(task_of(each)) for each in leftovers):
        return
    sweeps = {each.strong_id: each.sweep for each in recencies(store.folder, store.results())}
    sweeps |= dict.fromkeys((job.id for job in jobs), 1 + max(sweeps.values(), default=0))
    LATEST.write(store.folder, itertools.starmap(Recency, sweeps.items()))


def _subject(task: Task) -> str:
    """The decoder's name and the code or file: what stays when a setting or a content changes."""
    if task.built:
        return as_key([task.decoder.name, task.built.code])
    return as_key([task.decoder.name, task.settings | {"observables": None}])


def _place(task: Task) -> tuple[str, str]:
    return _subject(task), as_key(task.p)
