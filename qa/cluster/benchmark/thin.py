"""Small writes all over a large thin volume, on full-size disks and with little memory."""

import pathlib
import statistics
import sys
import time
from typing import Any

from benchmark import fio, hardware, setups
from benchmark.setups import Deployment
from harness import pgs
from harness.system import GIB, MIB

SSD_BYTES = 12 * GIB
HDD_BYTES = 2048 * GIB
_IMAGE_BYTES = 1024 * GIB
# Ten minutes write over three times as much.
JOURNAL_BYTES = 512 * MIB
SETUPS = [
    setups.Setup("tandem-hybrid", "", "tandemstore", True, memory_target=1 * GIB),
    setups.Setup("bluestore-ssd", "", "bluestore", False, memory_target=1 * GIB),
]


def _scrub_one_pg(deployment: Deployment) -> None:
    """All would take hours: an HDD has a few blocks each of a quarter of a million objects."""
    cluster = deployment.cluster
    for flag in ("noscrub", "nodeep-scrub"):
        cluster.monitor("osd unset", key=flag)
    before = pgs.reports(cluster, "rbd")[0]
    cluster.manager("pg deep-scrub", pgid=before["pgid"])
    now = before
    while now["last_deep_scrub_stamp"] == before["last_deep_scrub_stamp"]:
        time.sleep(1)
        deployment.pids()
        now = next(pg for pg in pgs.reports(cluster, "rbd") if pg["pgid"] == before["pgid"])
    if now["stat_sum"]["num_scrub_errors"]:
        raise RuntimeError(f"the copies of PG {now['pgid']} differ")


def create_image(deployment: Deployment) -> None:
    # An object map would cost each new object a second write, on either store.
    size = f"--size={_IMAGE_BYTES // MIB}M"
    deployment.cluster.run("rbd", "create", size, "--image-feature=layering", fio.IMAGE)


def write(deployment: Deployment, seconds: int) -> fio.Job:
    return fio.run(
        deployment, "thin", rw="randwrite", bs="4k", iodepth=16, norandommap=1, randrepeat=0,
        random_generator="tausworthe64", time_based=1, runtime=seconds,
    )


def verify(deployment: Deployment) -> None:
    if deployment.setup.hybrid:
        _scrub_one_pg(deployment)


def _one_run(deployment: Deployment, seconds: int) -> dict[str, float]:
    create_image(deployment)
    window = write(deployment, seconds).last_third()
    peak = fio.peak_memory_mib(deployment)
    verify(deployment)
    return {"iops": window.iops, "p99_ms": window.p99_ms, "memory_mib": peak}


def measure(
    directory: pathlib.Path, devices: hardware.Hardware, runs: int, seconds: int
) -> dict[str, Any]:
    figures: dict[str, list[dict[str, float]]] = {setup.name: [] for setup in SETUPS}
    for _ in range(runs):
        for setup in SETUPS:
            with setups.deploy(setup, directory / "cluster", devices, JOURNAL_BYTES) as deployment:
                figures[setup.name].append(_one_run(deployment, seconds))
            print(setup.name, figures[setup.name][-1], file=sys.stderr)
    ours, theirs = (statistics.median(run["iops"] for run in one) for one in figures.values())
    return {"runs": figures, "times_bluestore": ours / theirs}
