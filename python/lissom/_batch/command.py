"""`lissom batch`."""

import argparse
import signal
import sys
from collections.abc import Sequence

from lissom._batch.driver import run_batch
from lissom._batch.folder import BatchResult
from lissom._errors import Error, UsageError

_EXAMPLES = """Examples:
  lissom batch walks/*.bag -o site                               # on this machine
  lissom batch walks/*.bag -o site --scheduler tcp://head:8786   # on a Dask cluster
"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lissom batch",
        description="Map many recordings on Dask workers, and merge the maps",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("recordings", nargs="+", metavar="INPUT", help="Each is one recording")
    add("-o", "--output", required=True, metavar="DIR", help="The folder to write")
    add("--scheduler", metavar="ADDRESS", help="Of a cluster whose workers share the storage")
    add("--workers", type=int, metavar="N", help="Of a local cluster; by default one for two cores")
    add("--config", metavar="FILE", help="Settings in TOML, for every recording")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="One setting; repeatable")
    add("--resolution", metavar="METRES", help="Spacing of the surfels")
    add("--force", action="store_true", help="Replace a result that no batch wrote")
    add("--quiet", action="store_true", help="Print only warnings and errors")
    return parser


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _tell_trouble(result: BatchResult) -> None:
    for one in result.recordings:
        for text in one.warnings:
            _say(f"warning: {one.recording}: {text}")
        if one.status == "left out":
            _say(f"warning: {one.recording} joins none of the merged maps. See {one.merged_into}")
        if one.error is not None:
            _say(f"error: {one.recording} was not mapped: {one.error}")
    for text in result.errors:
        _say(f"error: a merge failed: {text}")


def main(words: Sequence[str]) -> int:
    options = _parser().parse_intermixed_args(words)
    spacing = [] if options.resolution is None else [f"map.resolution_m={options.resolution}"]
    tell = (lambda _: None) if options.quiet else _say
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        result = run_batch(
            options.recordings,
            options.output,
            options.set + spacing,
            options.config,
            options.scheduler,
            options.workers,
            options.force,
            tell,
        )
    except Error as error:
        _say(f"error: {error}")
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        _say("Interrupted. The same command goes on from the finished work.")
        return 130
    _tell_trouble(result)
    statuses = [one.status for one in result.recordings]
    if "merged" in statuses:
        tell(f"Merged {statuses.count('merged')} of {len(statuses)} recordings in {options.output}")
    if result.verdict:
        (_say if result.verdict == "bad" else tell)(f"Verdict: {result.verdict}")
    if result.errors or "failed" in statuses:
        return 1
    return 3 if result.verdict == "bad" else 0
