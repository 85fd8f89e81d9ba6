"""Runs fio on the image, and watches the OSDs meanwhile."""

import bisect
import collections
import dataclasses
import json
import os
import pathlib
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

from benchmark.setups import Deployment
from harness.system import KIB

IMAGE = "bench"
# Each block names its offset and carries a checksum, for the pass that verifies.
STAMPED = {"verify": "crc32c", "verify_interval": "4k", "do_verify": 0, "verify_state_save": 0}
_SAMPLE_SECONDS = 0.25
_STALL_SECONDS = 3


@dataclasses.dataclass(frozen=True)
class Sample:
    time: float
    cpu_seconds: float  # Of all OSDs.
    primary_write_bytes: int


@dataclasses.dataclass(frozen=True)
class Window:
    """A stretch of a job."""

    iops: float
    mean_ms: float
    p99_ms: float
    cpu_ms: float  # For each request, as is the next.
    primary_write_bytes: float


@dataclasses.dataclass(frozen=True)
class Job:
    summary: Any
    samples: list[Sample]
    requests: list[tuple[float, float]]  # When each completed, and its latency in ms.

    def window(self, skip: float = 0) -> Window:
        """Without the first `skip` share of the requests; from one sample to another."""
        times = [moment for moment, _ in self.requests]
        return self._between(times[int(len(times) * skip)], times[-1])

    def last_third(self) -> Window:
        """Of the time."""
        first, last = self.requests[0][0], self.requests[-1][0]
        return self._between(last - (last - first) / 3, last)

    def whole_cycles(self) -> Window | None:
        """From the end of the first long stall to that of the last, if there are two."""
        start = self.requests[0][0]
        counts = collections.Counter(int(moment - start) for moment, _ in self.requests)
        slow = [4 * counts[second] < max(counts.values()) for second in range(max(counts) + 1)]
        ends = [
            start + second for second in range(_STALL_SECONDS, len(slow))
            if all(slow[second - _STALL_SECONDS:second]) and not slow[second]
        ]
        return self._between(ends[0], ends[-1]) if len(ends) > 1 else None

    def _between(self, first: float, last: float) -> Window:
        times = [moment for moment, _ in self.requests]
        inside = [sample for sample in self.samples if first <= sample.time <= last]
        if len(inside) < 2:
            raise ValueError("a job was too short to measure; use a larger image or more seconds")
        start, end = inside[0], inside[-1]
        chosen = self.requests[bisect.bisect(times, start.time):bisect.bisect(times, end.time)]
        latencies = sorted(latency for _, latency in chosen)
        return Window(
            iops=len(chosen) / (end.time - start.time),
            mean_ms=statistics.fmean(latencies),
            p99_ms=latencies[int(len(latencies) * 0.99)],
            cpu_ms=1000 * (end.cpu_seconds - start.cpu_seconds) / len(chosen),
            primary_write_bytes=(end.primary_write_bytes - start.primary_write_bytes) / len(chosen),
        )


def proc_number(pid: int, file: str, field: str) -> int:
    lines = pathlib.Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{field}:"))


def peak_memory_mib(deployment: Deployment) -> float:
    """Of the OSD that has taken most."""
    return max(proc_number(pid, "status", "VmHWM") / KIB for pid in deployment.pids())


def _sample(pids: list[int]) -> Sample:
    ticks = 0
    for pid in pids:
        fields = pathlib.Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        ticks += int(fields[11]) + int(fields[12])
    written = proc_number(pids[0], "io", "write_bytes")
    return Sample(time.time(), ticks / os.sysconf("SC_CLK_TCK"), written)


def run(
    deployment: Deployment, label: str, until: Callable[[], bool] = bool, /, **options: object
) -> Job:
    """Ends the job early once `until` is true."""
    directory = deployment.cluster.directory / "fio" / label
    directory.mkdir(parents=True, exist_ok=True)
    options = {
        "name": "job",
        "ioengine": "rbd",
        "pool": "rbd",
        "rbdname": IMAGE,
        "write_lat_log": "fio",
        "log_unix_epoch": 1,
        "output": "fio.json",
        "output-format": "json",
    } | options
    command = ["fio", *(f"--{name}={value}" for name, value in options.items())]
    environment = deployment.cluster.environment | {"CEPH_ARGS": "--rbd_cache=false"}
    samples = [_sample(deployment.pids())]
    with open(directory / "fio.out", "w+") as output:
        with subprocess.Popen(
            command, cwd=directory, env=environment, stdout=output, stderr=output
        ) as process:
            try:
                while process.poll() is None:
                    time.sleep(_SAMPLE_SECONDS)
                    samples.append(_sample(deployment.pids()))
                    if until():
                        process.send_signal(signal.SIGINT)
                        process.wait()
                    if sys.stderr.isatty():
                        elapsed = samples[-1].time - samples[0].time
                        print(f"  {label}: {elapsed:.0f} s\033[K", end="\r", file=sys.stderr)
            finally:
                process.kill()
        if process.returncode != 0 and not until():
            output.seek(0)
            raise RuntimeError(f"fio failed at '{label}':\n{output.read(4000)}")
    text = (directory / "fio.json").read_text()
    rows = (line.split(",") for line in (directory / "fio_lat.1.log").read_text().splitlines())
    requests = sorted((int(row[0]) / 1e3, int(row[1]) / 1e6) for row in rows)
    return Job(json.loads(text[text.index("{"):])["jobs"][0], samples, requests)
