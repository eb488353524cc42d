"""The order of a batch's work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from lissom import _core
from lissom._batch import folder
from lissom._batch.cluster import Cluster, connect, local_size
from lissom._batch.folder import BatchResult, Outcome
from lissom._batch.tasks import Job, Map, join_maps, map_recording
from lissom._errors import Error, UsageError
from lissom._run import as_list, checked_count, named_folder
from lissom._settings import Settings, StrPath, assignments

_POOR_PROGRESS = 0.75  # A level that leaves more of its maps than this has too narrow a view.


@dataclass
class Batch:
    cluster: Cluster
    job: Job
    tell: Callable[[str], object]
    errors: list[str] = field(default_factory=list)
    merges: set[Path] = field(default_factory=set)

    def map_all(self, recordings: Sequence[Path]) -> list[Map | str]:
        done: dict[int, Map | str] = {}
        for index, mapped in self.cluster.each(map_recording, recordings, self.job):
            done[index] = mapped
            verb = "failed" if isinstance(mapped, str) else "is mapped"
            self.tell(f"{len(done)} of {len(recordings)}: {recordings[index]} {verb}")
        return [done[index] for index in range(len(recordings))]

    def merge_all(self, maps: list[Map]) -> list[Map]:
        """Level by level. The last sees all that is left, so no order keeps two maps apart."""
        width = 2
        while len(maps) > 1:
            self.tell(f"Merging {len(maps)} maps, {min(width, len(maps))} at a time")
            bins = [maps[first : first + width] for first in range(0, len(maps), width)]
            for index, joined in self.cluster.each(join_maps, list(bins), self.job):
                if isinstance(joined, str):
                    self.errors.append(joined)
                else:
                    bins[index] = joined[0]
                    self.merges.update(joined[1])
            before, maps = len(maps), [one for results in bins for one in results]
            if len(bins) == 1:
                break
            if len(maps) > _POOR_PROGRESS * before:
                width *= 2
        return maps

    def run(self, recordings: Sequence[Path]) -> BatchResult:
        mapped = self.map_all(recordings)
        groups = self.merge_all([one for one in mapped if isinstance(one, Map)])
        largest = max(groups, key=lambda group: len(group.recordings), default=None)
        group_of = {recording: group for group in groups for recording in group.recordings}
        outcomes = []
        for recording, one in zip(recordings, mapped, strict=True):
            if isinstance(one, str):
                outcomes.append(Outcome(recording, "failed", error=one))
            elif (group := group_of[recording]) is largest:
                outcomes.append(
                    Outcome(recording, "merged", one.folder, self.job.output, None, one.warnings)
                )
            else:
                outcomes.append(
                    Outcome(recording, "left out", one.folder, group.folder, None, one.warnings)
                )
        lost, verdict = (largest.lost, largest.verdict) if largest else (False, None)
        result = BatchResult(outcomes, self.errors, lost, verdict)
        if largest:
            folder.publish(largest.folder, self.job.output)
        folder.write_ledger(self.job.output, result)
        folder.remove_attempts(self.job.output)
        if not self.errors and not any(one.error for one in outcomes):
            folder.remove_merges_but(self.job.output, self.merges)
        return result


def run_batch(
    recordings: Sequence[StrPath],
    output: StrPath,
    texts: Sequence[str],
    config: StrPath | None,
    scheduler: str | None,
    workers: int | None,
    force: bool,
    tell: Callable[[str], object],
) -> BatchResult:
    """`texts` are settings, as --set takes them."""
    paths = list(dict.fromkeys(Path(recording).resolve() for recording in recordings))
    if not paths:
        raise UsageError("There are no recordings to map.")
    if scheduler and workers:
        raise UsageError("A scheduler has its own workers. Give one or the other.")
    _core.Mapper(config, texts, False, [])  # Refuses wrong settings before any work.
    workers, threads = local_size(checked_count("workers", workers), len(paths))
    job = Job(
        Path(named_folder(output)).resolve(),
        None if config is None else Path(config).resolve(),
        tuple(texts),
        None if scheduler else threads,
    )
    try:
        with folder.locked(job.output), connect(scheduler, workers, tell) as cluster:
            folder.claim(job.output, force)
            return Batch(cluster, job, tell).run(paths)
    except OSError as error:
        raise Error(f"The batch in {output} cannot go on: {error}") from None


def batch(
    recordings: Sequence[StrPath],
    output: StrPath,
    *,
    settings: Settings | None = None,
    config: StrPath | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    force: bool = False,
) -> BatchResult:
    """Maps each recording on a Dask worker and merges the maps, as `lissom batch` does.

    A recording that fails raises nothing: see the result. Without a `scheduler` it starts
    processes, so a script must call it under `if __name__ == "__main__":`.
    """
    texts = assignments(settings)
    return run_batch(
        as_list(recordings), output, texts, config, scheduler, workers, force, lambda _: None
    )
