"""Finding the results in a folder from which a sweep's jobs go on.

A job goes on from a stored task if their circuits, p and decoder settings are equal. Labels decide
nothing. The stored id is the proof, since it comes out again from the job's circuit and the stored
labels only if the circuit is the one that was sampled.
"""

from dataclasses import dataclass, replace

import sinter

from qembed_sim._results.json_files import Heading
from qembed_sim._results.store import Store, task_of
from qembed_sim._results.task import Task
from qembed_sim._results.values import as_key
from qembed_sim._sweep.plan.jobs import Job, heading_of

# Finished circuits have no fingerprint to narrow the search, and each try hashes a whole circuit.
# So a job gets a few tries, and more while all jobs together hash no more errors than this.
_LEAST_TRIES, _MOST_HASHED_ERRORS = 8, 5_000_000


@dataclass(frozen=True)
class _Stored:
    heading: Heading
    task: Task
    shots: int


def resumed(jobs: list[Job], store: Store) -> list[Job]:
    """The jobs, each under the heading of the stored task that it continues, if there is one."""
    stored = _stored_tasks(store)
    tasks = {job.id: job for job in jobs}  # counting and estimating one task are two jobs
    found = {strong_id: stored.pop(strong_id) for strong_id in tasks.keys() & stored.keys()}
    by_labels: dict[str, list[_Stored]] = {}
    by_experiment: dict[str, list[_Stored]] = {}
    for each in stored.values():
        by_labels.setdefault(each.task.key, []).append(each)
        by_experiment.setdefault(_experiment(each.task), []).append(each)

    # Two jobs never share counts. One whose labels are the stored ones has the first claim.
    for index, key in ((by_labels, lambda task: task.key), (by_experiment, _experiment)):
        for strong_id, job in tasks.items():
            if strong_id in found:
                continue
            free = [x for x in index.get(key(job.task), []) if x.heading.strong_id in stored]
            tries = _MOST_HASHED_ERRORS // (len(tasks) * (job.model.num_errors + 100))
            if match := _sampled_before(job, free, max(_LEAST_TRIES, tries)):
                found[strong_id] = stored.pop(match.heading.strong_id)

    labels = {job.task.key for job in jobs}
    aliases = [alias for alias in store.aliases if task_of(alias).key not in labels]
    renamed = {alias.strong_id for alias in aliases}
    for strong_id, job in tasks.items():
        old = found.get(strong_id)
        # A return to the stored labels is recorded too, since fits take the latest.
        if old and (old.task.key != job.task.key or old.heading.strong_id in renamed):
            aliases.append(replace(job.heading, strong_id=old.heading.strong_id))
    store.set_aliases(aliases)
    return [replace(job, heading=found[job.id].heading) if job.id in found else job for job in jobs]


def _stored_tasks(store: Store) -> dict[str, _Stored]:
    stored: dict[str, _Stored] = {}
    for result in store.results():
        heading = Heading(result.strong_id, result.decoder, result.json_metadata)
        shots = result.shots if isinstance(result, sinter.TaskStats) else 0
        stored.setdefault(result.strong_id, _Stored(heading, task_of(result), shots))
    return stored


def _experiment(task: Task) -> str:
    """Equal for tasks that may be one experiment under different labels."""
    if task.built:
        return as_key([task.decoder.key, task.p, task.built.circuit, task.built.outcomes])
    p = task.p if task.source_hash else None  # if it came with its noise, p is only in its name
    return as_key([task.decoder.key, p, task.source_hash, task.settings.get("observables")])


def _sampled_before(job: Job, candidates: list[_Stored], tries: int) -> _Stored | None:
    """The candidate that has the job's circuit. Those with like labels and more shots go first."""

    def promise(candidate: _Stored) -> tuple[int, int]:
        theirs = candidate.task.fields
        differing = sum(theirs.get(key) != value for key, value in job.task.fields.items())
        return differing, -candidate.shots

    for candidate in sorted(candidates, key=promise)[:tries]:
        old = candidate.heading
        again = heading_of(job.circuit, job.model, old.decoder, old.json_metadata)
        if again.strong_id == old.strong_id:
            return candidate
    return None
