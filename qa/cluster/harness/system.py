"""Programs, waiting, files and loop devices."""

import contextlib
import os
import pathlib
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

KIB = 1 << 10
MIB = 1 << 20
GIB = 1 << 30

BUILD = pathlib.Path(os.environ.get("TANDEM_BUILD") or pathlib.Path(__file__).parents[3] / "build")
TANDEM = BUILD.resolve() / "bin/tandem"

# A bound on hangs, far above what anything needs. It is no measure of speed.
PATIENCE_SECONDS = 240


def environment(**extra: object) -> dict[str, str]:
    """This process's own, less anything that could lead a program to another cluster."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("CEPH_")}
    variables["PATH"] += ":/usr/sbin:/sbin"
    variables["CEPH_CONF"] = "/nonexistent/ceph.conf"
    return variables | {name: str(value) for name, value in extra.items()}


def run(*words: object, check: bool = True, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs a program to its end. `options` go to subprocess.run."""
    options.setdefault("env", environment())
    options.setdefault("timeout", PATIENCE_SECONDS)
    arguments = [str(word) for word in words]
    result = subprocess.run(arguments, capture_output=True, text=True, **options)
    if check and result.returncode != 0:
        raise RuntimeError(f"{arguments} gave {result.returncode}:\n{result.stdout}{result.stderr}")
    return result


def ceph_version() -> tuple[int, ...]:
    """Of the installed ceph-osd, such as (18, 2, 7)."""
    number = run("ceph-osd", "--version").stdout.split()[2]
    return tuple(int(part) for part in number.partition("-")[0].split("."))


def wait_until(what: str, done: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not done():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.1)


def new_directory(prefix: str) -> pathlib.Path:
    # Not /tmp, which is often in memory and without direct I/O.
    parent = os.environ.get("TMPDIR") or "/var/tmp"
    return pathlib.Path(tempfile.mkdtemp(prefix=prefix, dir=parent)).resolve()


def sparse_file(path: pathlib.Path, size_bytes: int) -> pathlib.Path:
    path.touch(mode=0o600, exist_ok=False)
    os.truncate(path, size_bytes)
    return path


def can_use_loop_devices() -> bool:
    return os.geteuid() == 0 and os.access("/dev/loop-control", os.W_OK)


@contextlib.contextmanager
def loop_device(file: pathlib.Path, *options: str) -> Iterator[pathlib.Path]:
    device = run("losetup", "--find", "--show", *options, file).stdout.strip()
    try:
        yield pathlib.Path(device)
    finally:
        run("losetup", "--detach", device)


def processes_under(directory: pathlib.Path) -> list[int]:
    """The live processes whose working directory is there, as that of a cluster's daemons is."""
    found = []
    for link in pathlib.Path("/proc").glob("[0-9]*/cwd"):
        with contextlib.suppress(OSError):
            if link.readlink().is_relative_to(directory):
                found.append(int(link.parent.name))
    return found
