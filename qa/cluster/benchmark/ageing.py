"""One SSD OSD that is filled to 80%, and overwritten twice at random, partly under snapshots."""

import pathlib
import sys
from typing import Any

from benchmark import fio, hardware, setups
from benchmark.setups import Deployment
from harness import system
from harness.system import GIB, KIB, MIB

SSD_BYTES = 2 * GIB
_ROUNDS = 8
_SETUPS = [
    setups.Setup("tandemstore", "", "tandemstore", False, osds=(0,)),
    # Its write-ahead log alone would fill the rest of so small an SSD.
    setups.Setup("bluestore", "", "bluestore", False, osds=(0,), separate_db=True),
]


def _overwrite(deployment: Deployment, kib: int, **options: object) -> fio.Window:
    return fio.run(
        deployment, f"{kib} KiB", rw="randwrite", bs=f"{kib}k", iodepth=16 if kib == 4 else 4,
        norandommap=1, randrepeat=0, **fio.STAMPED, **options,
    ).window()


def _figures(deployment: Deployment, kib: int, seconds: int) -> dict[str, float]:
    window = _overwrite(deployment, kib, time_based=1, runtime=seconds)
    return {"iops": window.iops, "bytes_per_byte": window.primary_write_bytes / (kib * KIB)}


def _age(deployment: Deployment, image_bytes: int) -> None:
    cluster = deployment.cluster

    def trimmed() -> bool:
        return bool(cluster.monitor("df")["pools"][0]["stats"]["objects"] <= objects)

    objects = image_bytes // (4 * MIB) + 8
    for _ in range(_ROUNDS):
        cluster.run("rbd", "snap", "create", f"{fio.IMAGE}@round")
        _overwrite(deployment, 4, io_size=image_bytes // 25)
        cluster.run("rbd", "snap", "rm", f"{fio.IMAGE}@round")
        _overwrite(deployment, 4, io_size=2 * image_bytes // _ROUNDS - image_bytes // 25)
        system.wait_until("the snapshot to be trimmed", trimmed)


def _one_run(deployment: Deployment, seconds: int) -> dict[str, dict[str, float]]:
    cluster = deployment.cluster
    space = cluster.manager("osd df")["summary"]
    size, used = space["total_kb"] * KIB, space["total_kb_used"] * KIB
    if deployment.setup.separate_db:
        size, used = hardware.size_of(deployment.devices.ssds[0]), 0
    image_mib = (size * 8 // 10 - used) // MIB // 4 * 4
    cluster.run("rbd", "create", f"--size={image_mib}M", fio.IMAGE)
    fio.run(deployment, "prefill", rw="write", bs="4m", iodepth=4, **fio.STAMPED)
    figures = {f"fresh_{kib}k": _figures(deployment, kib, seconds) for kib in (4096, 4)}
    _age(deployment, image_mib * MIB)
    figures |= {f"aged_{kib}k": _figures(deployment, kib, seconds) for kib in (4, 4096)}
    fio.run(deployment, "verify", rw="read", bs="4m", iodepth=4, **fio.STAMPED | {"do_verify": 1})
    return figures


def measure(
    directory: pathlib.Path, devices: hardware.Hardware, runs: int, seconds: int
) -> dict[str, Any]:
    figures: dict[str, list[Any]] = {setup.name: [] for setup in _SETUPS}
    for _ in range(runs):
        for setup in _SETUPS:
            with setups.deploy(setup, directory / "cluster", devices, 0) as deployment:
                figures[setup.name].append(_one_run(deployment, seconds))
            print(setup.name, figures[setup.name][-1], file=sys.stderr)
    return {"runs": figures}
