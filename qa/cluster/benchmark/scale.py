"""What ten times the objects do to one OSD: its speed, its mount and its memory."""

import contextlib
import dataclasses
import pathlib
import statistics
import sys
import time
from typing import Any

from benchmark import fio, hardware, setups
from benchmark.setups import Deployment
from harness import osds, pgs
from harness.system import GIB, MIB

COUNTS = (100_000, 1_000_000)
SSD_BYTES = 8 * GIB
# The metadata of a million objects then no longer fits in the store's caches.
_SMALL_MEMORY_TARGET = 1536 * MIB
_ONE_OSD = setups.Setup("tandem-single", "TandemStore, 1 SSD", "tandemstore", False, osds=(0,))


def _fill(deployment: Deployment, objects: int) -> None:
    print(f"Making {objects:,} objects", file=sys.stderr)
    layout = ("--object-size", "4K", "--image-feature", "layering")
    deployment.cluster.run("rbd", "create", "--size", f"{4 * objects}K", *layout, fio.IMAGE)
    fio.run(deployment, "fill", rw="write", bs="256k", iodepth=4, **fio.STAMPED)


def _load(deployment: Deployment, seconds: int, action: str = "randwrite") -> float:
    return fio.run(
        deployment, action, rw=action, bs="4k", norandommap=1, randrepeat=0, iodepth=16,
        time_based=1, runtime=seconds, **fio.STAMPED,
    ).window().iops


def _crash_and_mount(deployment: Deployment) -> float:
    osds.kill(deployment.cluster, 0)
    started = time.monotonic()
    osds.objectstore_tool(deployment.cluster, 0, "--op", "list-pgs")
    return time.monotonic() - started


def measure(
    directory: pathlib.Path, devices: hardware.Hardware, runs: int, seconds: int
) -> dict[str, Any]:
    """Two clusters stand side by side and take turns, so that both meet the same machine."""
    with contextlib.ExitStack() as stack:
        clusters = {}
        for count, ssd in zip(COUNTS, devices.ssds):
            own = dataclasses.replace(devices, ssds=[ssd])
            deploying = setups.deploy(_ONE_OSD, directory / str(count), own, 0)
            clusters[count] = stack.enter_context(deploying)
            _fill(clusters[count], count)
        iops: dict[int, list[float]] = {count: [] for count in COUNTS}
        for _ in range(runs):
            for count, deployment in clusters.items():
                iops[count].append(_load(deployment, seconds))
        few, many = (statistics.median(iops[count]) for count in COUNTS)

        large = clusters[COUNTS[-1]]
        peaks = {setups.MEMORY_TARGET // MIB: fio.peak_memory_mib(large)}
        mount_seconds = _crash_and_mount(large)
        with open(large.cluster.configuration, "a") as file:
            print(f"[osd.0]\nosd_memory_target = {_SMALL_MEMORY_TARGET}", file=file)
        osds.start(large.cluster, 0)
        pgs.wait_clean(large.cluster)
        _load(large, 4 * seconds, "randrw")
        peaks[_SMALL_MEMORY_TARGET // MIB] = fio.peak_memory_mib(large)
        checking = fio.STAMPED | {"do_verify": 1}
        fio.run(clusters[COUNTS[0]], "verify", rw="read", bs="256k", iodepth=4, **checking)
    return {
        "write_iops_by_objects": iops,
        "write_iops_drop": 1 - many / few,
        "mount_seconds": mount_seconds,
        "peak_mib_by_target_mib": peaks,
    }
