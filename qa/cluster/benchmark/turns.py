"""Both stores side by side, of which one runs at a time, so that both meet the same machine.

The speed of a shared machine can halve from one minute to the next, which decides a comparison of
runs that follow each other.
"""

import bisect
import concurrent.futures
import contextlib
import dataclasses
import itertools
import os
import pathlib
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

from benchmark import fio, hardware, rows, setups, thin
from benchmark.setups import Deployment
from harness.system import GIB, KIB, MIB

# Well below the pause after which a store counts as idle, and far below a heartbeat's grace.
_TURN_SECONDS = 2
_SSD_BYTES = 8 * GIB
_SMALL_IMAGE_BYTES = GIB


@dataclasses.dataclass(frozen=True)
class Load:
    setups: list[setups.Setup]  # TandemStore's, and then BlueStore's.
    journal_bytes: int
    hdd_bytes: int
    times_seconds: int  # Each store runs for this many times --seconds.
    prepare: Callable[[Deployment], None]
    write: Callable[[Deployment, int], fio.Job]
    verify: Callable[[Deployment], None]


def _verify_small(deployment: Deployment) -> None:
    rows.verify_stamps(deployment)
    rows.scrub(deployment)


LOADS = {
    "sustained": Load(
        [setup for setup in setups.SETUPS if setup.name in ("tandem-hybrid", "bluestore-ssd")],
        _SMALL_IMAGE_BYTES // MIB // 10 * MIB, hardware.MODELLED_HDD_BYTES, 12,
        lambda deployment: rows.prefill(deployment, _SMALL_IMAGE_BYTES),
        lambda deployment, seconds: rows.random_writes(
            deployment, "sustained", 2, iodepth=16, time_based=1, runtime=seconds
        ),
        _verify_small,
    ),
    "thin": Load(
        thin.SETUPS, thin.JOURNAL_BYTES, thin.HDD_BYTES, 40, thin.create_image, thin.write,
        thin.verify,
    ),
}


class OwnClock:
    """Runs only during one cluster's turns."""

    def __init__(self) -> None:
        self._starts: list[float] = []
        self._elapsed = [0.0]  # Before each turn, and after the last.

    def add_turn(self, start: float, end: float) -> None:
        self._starts.append(start)
        self._elapsed.append(self._elapsed[-1] + end - start)

    def at(self, moment: float) -> float:
        turn = bisect.bisect(self._starts, moment) - 1
        if turn < 0:
            return 0
        return min(self._elapsed[turn] + moment - self._starts[turn], self._elapsed[turn + 1])

    def retime(self, job: fio.Job) -> fio.Job:
        """A request that spans the other's turn does not count that as its latency."""
        requests = [
            (self.at(end), 1e3 * (self.at(end) - self.at(end - ms / 1e3)))
            for end, ms in job.requests
        ]
        samples = [dataclasses.replace(one, time=self.at(one.time)) for one in job.samples]
        return fio.Job(job.summary, samples, requests)


def _signal(pids: list[int], number: signal.Signals) -> None:
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):  # Its job reports an OSD that has died.
            os.kill(pid, number)


def _take_turns(deployments: list[Deployment], load: Load, seconds: int) -> list[fio.Job]:
    """Stopping the OSDs also stops their replay and compaction, which so count as their own."""
    groups = [deployment.pids() for deployment in deployments]
    everyone = [pid for group in groups for pid in group]
    clocks = [OwnClock() for _ in deployments]
    with concurrent.futures.ThreadPoolExecutor() as pool:
        jobs = [pool.submit(load.write, one, len(deployments) * seconds) for one in deployments]
        try:
            for group, clock in itertools.cycle(zip(groups, clocks)):
                if all(job.done() for job in jobs):
                    break
                _signal(everyone, signal.SIGSTOP)
                start = time.time()
                _signal(group, signal.SIGCONT)
                time.sleep(_TURN_SECONDS)
                clock.add_turn(start, time.time())
        finally:
            _signal(everyone, signal.SIGCONT)
    return [clock.retime(job.result()) for clock, job in zip(clocks, jobs)]


def _figures(deployment: Deployment, job: fio.Job) -> dict[str, float]:
    window = job.last_third()
    return {
        "iops": window.iops,
        "p99_ms": window.p99_ms,
        "cpu_ms": window.cpu_ms,
        "memory_mib": fio.peak_memory_mib(deployment),
        "written_mib": len(job.requests) * 4 * KIB / MIB,
    }


def measure(directory: pathlib.Path, load: Load, runs: int, seconds: int) -> dict[str, Any]:
    figures: dict[str, list[dict[str, float]]] = {setup.name: [] for setup in load.setups}
    with contextlib.ExitStack() as stack:
        devices = []
        for setup in load.setups:
            (directory / setup.name).mkdir()
            devices.append(stack.enter_context(hardware.provide(
                directory / setup.name, [], [], _SSD_BYTES, load.hdd_bytes, warm=setup.hybrid
            )))
        for _ in range(runs):
            with contextlib.ExitStack() as run:
                deployments = []
                for setup, own in zip(load.setups, devices):
                    place = directory / setup.name / "cluster"
                    deploying = setups.deploy(setup, place, own, load.journal_bytes)
                    deployments.append(run.enter_context(deploying))
                    load.prepare(deployments[-1])
                jobs = _take_turns(deployments, load, load.times_seconds * seconds)
                for deployment, job in zip(deployments, jobs):
                    figures[deployment.setup.name].append(_figures(deployment, job))
                    print(deployment.setup.name, figures[deployment.setup.name][-1],
                          file=sys.stderr)
                for deployment in deployments:
                    load.verify(deployment)
    pairs = list(zip(*figures.values()))
    return {
        "devices": devices[0].description,
        "runs": figures,
        "times_bluestore": {
            name: [ours[name] / theirs[name] for ours, theirs in pairs]
            for name in ("iops", "p99_ms", "cpu_ms")
        },
    }
