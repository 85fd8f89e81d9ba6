"""One OSD on an HDD with an SSD beside it: as TandemStore's cache, and for BlueStore's DB."""

import pathlib
import statistics
import sys
from typing import Any

from benchmark import fio, hardware, setups
from benchmark.setups import Deployment
from harness.system import GIB, MIB

SSD_BYTES = 2 * GIB
_IMAGE_BYTES = 4 * GIB
_JOURNAL_BYTES = 32 * MIB
_SETUPS = [
    setups.Setup(
        store, store, store, False, osds=(0,), memory_target=1 * GIB,
        # The journal holds data too, so it comes out of the fifth.
        cache_bytes=_IMAGE_BYTES // 5 // MIB * MIB - _JOURNAL_BYTES,
    )
    for store in ("tandemstore", "bluestore")
]


def _load(deployment: Deployment, job: int, read_percent: int, seconds: int) -> float:
    # With a fixed centre the same blocks are hot in each job. Given any seed, fio would repeat the
    # very same offsets too, and the warm-up would cache all that is read later.
    return fio.run(
        deployment, f"zipf {job}", rw="randrw", rwmixread=read_percent, bs="4k", iodepth=16,
        random_distribution="zipf:0.99:0.5", randrepeat=0, norandommap=1, time_based=1,
        runtime=seconds,
    ).window().iops


def measure(
    directory: pathlib.Path, devices: hardware.Hardware, runs: int, seconds: int
) -> dict[str, Any]:
    iops, filled = {}, {}
    for setup in _SETUPS:
        print(f"Warming up {setup.store}", file=sys.stderr)
        with setups.deploy(setup, directory / "cluster", devices, _JOURNAL_BYTES) as deployment:
            deployment.cluster.run("rbd", "create", f"--size={_IMAGE_BYTES // MIB}M", fio.IMAGE)
            fio.run(deployment, "prefill", rw="write", bs="4m", iodepth=4)
            # Reads alone would take half an hour to fill a cache from an HDD.
            _load(deployment, 1, 0, 8 * seconds)
            _load(deployment, 2, 70, 4 * seconds)
            iops[setup.store] = [_load(deployment, 3 + run, 70, seconds) for run in range(runs)]
            if setup.store == "tandemstore":
                metrics = deployment.cluster.tell(0, "tandem metrics")
                for part in ("used", "dirty"):
                    filled[part] = metrics[f"cache_{part}_bytes"] / metrics["cache_capacity_bytes"]
            print(f"  {statistics.median(iops[setup.store]):.0f} IOPS", file=sys.stderr)
    ours, theirs = (statistics.median(figures) for figures in iops.values())
    return {"iops": iops, "cache_shares": filled, "times_bluestore": ours / theirs}
