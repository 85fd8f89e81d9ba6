"""One SSD OSD whose pool compresses: the space for real data, and the speed of small requests."""

import os
import pathlib
import random
import shutil
import sys
import time
from typing import Any

from benchmark import fio, hardware, postgres, setups
from benchmark.setups import Deployment
from harness import system
from harness.system import GIB, KIB, MIB

SSD_BYTES = 4 * GIB
_ALGORITHMS = ("lz4", "snappy", "zlib", "zstd")
_BLOCK = 4 * KIB
_STEADY_SECONDS = 12


def _make_image(directory: pathlib.Path) -> pathlib.Path:
    """An ext4 with a bare Debian and a database of pgbench."""
    root, image = directory / "root", directory / "real.img"
    mirror = os.environ.get("TANDEM_MIRROR", "").split()
    bootstrap = ("debootstrap", "--variant=minbase", "stable", root, *mirror)
    system.run("unshare", "--mount", *bootstrap, timeout=3600)
    # Its packages are compressed already, and no running system keeps them.
    shutil.rmtree(root / "var/cache/apt/archives")
    postgres.make_database(root / "var/lib/postgresql")
    system.run("mkfs.ext4", "-q", "-d", root, image, "1G")
    shutil.rmtree(root)
    return image


def _used_mib(deployment: Deployment) -> float:
    """Once it has stopped changing. A store that compresses later gets that time."""
    used, since = -1, 0.0
    while used < 0 or time.monotonic() < since + _STEADY_SECONDS:
        time.sleep(1)
        now = deployment.cluster.monitor("df", detail="detail")["pools"][0]["stats"]
        if now["data_bytes_used"] != used:
            used, since = now["data_bytes_used"], time.monotonic()
    return used / MIB


def _overwrite(deployment: Deployment, image: pathlib.Path) -> None:
    """A quarter of the blocks that hold data, each with what it had."""
    with open(image, "rb") as file, deployment.cluster.image(fio.IMAGE) as disk:
        blocks = enumerate(iter(lambda: file.read(_BLOCK), b""))
        offsets = [number * _BLOCK for number, block in blocks if block.strip(b"\0")]
        for offset in random.Random(1).sample(offsets, len(offsets) // 4):
            disk.write(os.pread(file.fileno(), _BLOCK, offset), offset)


def _speed(deployment: Deployment, seconds: int) -> dict[str, float]:
    half = {"buffer_compress_percentage": 50, "buffer_compress_chunk": 512, "refill_buffers": 1}
    fio.run(deployment, "prefill", rw="write", bs="4m", iodepth=4, **half)
    return {
        f"{kind}_iops": fio.run(
            deployment, kind, rw=kind, bs="4k", iodepth=16, time_based=1, runtime=seconds, **half
        ).window().iops
        for kind in ("randread", "randwrite")
    }


def _one_run(
    deployment: Deployment, image: pathlib.Path, algorithm: str, seconds: int
) -> dict[str, float]:
    cluster = deployment.cluster
    cluster.set_pool("rbd", compression_mode="force", compression_algorithm=algorithm)
    cluster.run("rbd", "import", "--no-progress", image, fio.IMAGE)
    figures = {"imported_mib": _used_mib(deployment)}
    _overwrite(deployment, image)
    figures["overwritten_mib"] = _used_mib(deployment)
    return figures | (_speed(deployment, seconds) if algorithm == "lz4" else {})


def measure(
    directory: pathlib.Path, devices: hardware.Hardware, runs: int, seconds: int
) -> dict[str, Any]:
    postgres.programs()
    image = _make_image(directory)
    figures: dict[str, list[Any]] = {}
    # Only the speed differs from run to run.
    for algorithm in (*_ALGORITHMS, *["lz4"] * (runs - 1)):
        for store in ("tandemstore", "bluestore"):
            setup = setups.Setup(store, store, store, False, osds=(0,))
            with setups.deploy(setup, directory / "cluster", devices, 0) as deployment:
                found = _one_run(deployment, image, algorithm, seconds)
            figures.setdefault(f"{store}_{algorithm}", []).append(found)
            print(store, algorithm, found, file=sys.stderr)
    # Where the plug-in for an algorithm does not load, BlueStore silently takes snappy.
    sizes = {figures[f"bluestore_{name}"][0]["imported_mib"] for name in _ALGORITHMS}
    if len(sizes) < len(_ALGORITHMS):
        raise RuntimeError("BlueStore took the same space with two algorithms, so it lacks one")
    return {"image_mib": image.stat().st_blocks * 512 / MIB, "runs": figures}
