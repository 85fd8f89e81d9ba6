"""The command line of qa/suites, and its report."""

import argparse
import collections
import concurrent.futures
import fnmatch
import pathlib
import shutil
import signal
import sys
import time

from harness import system
from suites import targets
from suites.gtest import STOPPING
from suites.skips import reason_to_skip

_DESCRIPTION = """
Runs the test suites of the package ceph-test (tools/setup suites): the store-independent cases of
ceph_test_objectstore, and ceph_test_rados_api_* and ceph_test_cls_rbd on a local cluster. BlueStore
is the control. The exit status is 1 if a case fails on either, and the logs are then kept.
"""
_STORES = ("tandemstore", "bluestore")
# They mostly wait for maps and timers.
_CLIENTS_AT_ONCE = 6


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="qa/suites", description=_DESCRIPTION)
    parser.add_argument("--store", choices=_STORES, help="only this one (default: both)")
    parser.add_argument("--programs", default="*", metavar="PATTERN", help="such as '*cls_rbd'")
    parser.add_argument("--cases", default="*", metavar="PATTERN", help="such as '*.sparsify'")
    arguments = parser.parse_args()
    if not system.TANDEM.exists():
        parser.error(f"{system.TANDEM} is missing: run qa/run build, or set TANDEM_BUILD")
    if not shutil.which("ceph_test_objectstore"):
        parser.error("the package ceph-test is missing: run tools/setup suites")
    return arguments


def run_job(job: targets.Job, pattern: str, directory: pathlib.Path) -> collections.Counter[str]:
    cases = fnmatch.filter(job.cases, pattern)
    notes = {case: f"Left out, as {why}" for case in cases if (why := reason_to_skip(case))}
    counts = collections.Counter({"left out": len(notes)})
    log = directory / f"{job.name}.log"
    started = time.monotonic()
    for case, verdict in job.program.run([c for c in cases if c not in notes], log).items():
        counts[{"OK": "passed", "FAILED": "failed", "SKIPPED": "skipped"}[verdict.word]] += 1
        if verdict.word == "FAILED":
            notes[case] = f"FAILED, see {log}"
        elif verdict.word == "SKIPPED":
            notes[case] = f"Skipped by Ceph itself ({verdict.reason})"
    lines = [f"{job.name}: {summary(counts)} in {time.monotonic() - started:.0f} s"]
    for note in sorted(set(notes.values())):
        lines += [f"  {note}:", *(f"    {case}" for case in notes if notes[case] == note)]
    if cases:
        print("\n".join(lines), flush=True)
    return counts


def summary(counts: collections.Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.most_common() if count)


def run_store(
    store: str, arguments: argparse.Namespace, directory: pathlib.Path
) -> collections.Counter[str]:
    def run_all(jobs: list[targets.Job], at_once: int) -> collections.Counter[str]:
        with concurrent.futures.ThreadPoolExecutor(at_once) as pool:
            results = pool.map(lambda job: run_job(job, arguments.cases, directory), jobs)
            return sum(results, collections.Counter())

    directory.mkdir()
    jobs = targets.store_jobs(store)
    counts = run_all([job for job in jobs if fnmatch.fnmatch(job.name, arguments.programs)], 2)
    if programs := fnmatch.filter(targets.client_programs(), arguments.programs):
        with targets.cluster_of(store, directory / "cluster") as cluster:
            counts += run_all([targets.client_job(cluster, p) for p in programs], _CLIENTS_AT_ONCE)
    return counts


def main() -> int:
    arguments = parse_arguments()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: STOPPING.set())
    directory = system.new_directory("tandem-suites.")
    failed = False
    for store in [arguments.store] if arguments.store else _STORES:
        print(f"== {store}, in {directory / store}", flush=True)
        try:
            counts = run_store(store, arguments, directory / store)
        except InterruptedError:
            shutil.rmtree(directory)
            return 128 + signal.SIGINT
        print(f"== {store}: {summary(counts) or 'no case matches'}", flush=True)
        failed |= counts["failed"] > 0 or counts["passed"] == 0
    if not failed:
        shutil.rmtree(directory)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
