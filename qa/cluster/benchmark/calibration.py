"""Measures a bare HDD with fio, the way that the model's parameters were chosen."""

import json
import pathlib

from harness import system
from harness.system import MIB

# fio's pattern, request size and depth.
_JOBS = {
    "random_iops_depth_1": ("randread", "4k", 1),
    "random_iops_depth_32": ("randread", "4k", 32),
    "sequential_write_iops_depth_1": ("write", "4k", 1),
    "streaming_mibs": ("read", "1m", 4),
}


def measure(device: pathlib.Path, seconds: int) -> dict[str, float]:
    figures = {}
    for name, (pattern, size, depth) in _JOBS.items():
        printed = system.run(
            "fio", "--name=job", f"--filename={device}", "--direct=1", "--ioengine=libaio",
            f"--rw={pattern}", f"--bs={size}", f"--iodepth={depth}", f"--runtime={seconds}",
            "--output-format=json",
        ).stdout
        job = json.loads(printed)["jobs"][0][pattern.removeprefix("rand")]
        figures[name] = job["bw_bytes"] / MIB if name.endswith("mibs") else job["iops"]
    return figures
