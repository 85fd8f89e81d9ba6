"""Backups on modelled drive-managed disks that are 70% full: small writes, and a backfill."""

import pathlib
import sys
import time
from typing import Any

from benchmark import fio, hardware, setups
from benchmark.setups import Deployment, Setup
from harness import osds, pgs, system
from harness.system import GIB, MIB

_HDD_BYTES = 3 * GIB
_IMAGE_MIB = _HDD_BYTES * 7 // 10 // MIB // 4 * 4
_JOURNAL_BYTES = 64 * MIB
_BAND_BYTES = 32 * MIB
# Small enough that a run gets past it. A real one is larger, and so are its disk and its journal.
_CACHE_BYTES = 8 * MIB
_SHINGLES = (_BAND_BYTES, _CACHE_BYTES)

_RUNS = [
    (Setup("tandem-shingled", "", "tandemstore", True, band_bytes=_BAND_BYTES), _SHINGLES),
    (Setup("bluestore-shingled", "", "bluestore", True), _SHINGLES),
    (Setup("tandem-conventional", "", "tandemstore", True), ()),
]


def _overwrite(deployment: Deployment, kib: int, **options: object) -> fio.Job:
    return fio.run(
        deployment, f"{kib} KiB", rw="randwrite", bs=f"{kib}k", iodepth=16, norandommap=1,
        randrepeat=0, **fio.STAMPED, **options,
    )


def _backfill(deployment: Deployment) -> dict[str, float]:
    """The second figure is of the middle 80%, so without peering and the wait for PGs' reports."""
    cluster = deployment.cluster
    cluster.configure(osd_mclock_profile="high_recovery_ops", osd_max_backfills=4)
    deployment.remove_osd(1)
    deployment.add_osd(1)
    osds.start(cluster, 1)
    cluster.tandem("pool", "update", "rbd", check=False)
    started = time.monotonic()

    def time_of(share: float) -> float:
        def reached() -> bool:
            written: int = cluster.tell(1, "tandem metrics")["commit_data_write_bytes"]
            return written >= share * _IMAGE_MIB * MIB

        system.wait_until("the backfill", reached)
        return time.monotonic()

    first, last = time_of(0.1), time_of(0.9)
    pgs.wait_clean(cluster)
    return {
        "backfill_mibs": _IMAGE_MIB / (time.monotonic() - started),
        "steady_backfill_mibs": 0.8 * _IMAGE_MIB / (last - first),
    }


def _one_run(deployment: Deployment, seconds: int) -> dict[str, float]:
    deployment.cluster.run("rbd", "create", f"--size={_IMAGE_MIB}M", fio.IMAGE)
    stream = fio.run(deployment, "prefill", rw="write", bs="4m", iodepth=4, **fio.STAMPED)
    figures = {"stream_mibs": stream.summary["write"]["bw_bytes"] / MIB}
    ours = deployment.setup.store == "tandemstore"
    if ours:
        # This uses up the empty bands, so that the small writes pay for cleaning.
        _overwrite(deployment, 64, io_size=_HDD_BYTES // 2)
    job = _overwrite(deployment, 4, time_based=1, runtime=seconds)
    times = [moment for moment, _ in job.requests]
    half = (times[0] + times[-1]) / 2
    figures["write_iops"] = sum(moment > half for moment in times) / (times[-1] - half)
    if ours:
        checked = fio.STAMPED | {"do_verify": 1}
        fio.run(deployment, "verify", rw="read", bs="4m", iodepth=4, **checked)
        figures |= _backfill(deployment)
    return figures


def measure(directory: pathlib.Path, runs: int, seconds: int) -> dict[str, Any]:
    figures: dict[str, list[Any]] = {setup.name: [] for setup, _ in _RUNS}
    ssds = [hardware.written_file(directory / f"flash{i}", 3 * GIB) for i in range(hardware.SSDS)]
    for _ in range(runs):
        for setup, shingles in _RUNS:
            with hardware.provide(directory, [], [], 0, _HDD_BYTES, shingles, warm=True) as made:
                devices = hardware.Hardware(ssds, made.hdds, made.description)
                with setups.deploy(setup, directory / "cluster", devices, _JOURNAL_BYTES) as up:
                    figures[setup.name].append(_one_run(up, seconds))
            print(setup.name, figures[setup.name][-1], file=sys.stderr)
    return {"devices": devices.description, "runs": figures}
