"""PostgreSQL's pgbench, on ext4 on an RBD image."""

import contextlib
import pathlib
import re
import shutil
import time
from collections.abc import Iterator

from benchmark import hardware
from harness import system
from harness.cluster import Cluster

_SCALE = 30
_CLIENTS = 8


def programs() -> pathlib.Path:
    found = sorted(pathlib.Path("/usr/lib/postgresql").glob("*/bin/pgbench"))
    if not found:
        raise ValueError("the row pgbench needs PostgreSQL; run tools/setup bench")
    return found[-1].parent


@contextlib.contextmanager
def _filesystem(cluster: Cluster) -> Iterator[pathlib.Path]:
    cluster.run("rbd", "create", "--size=2G", "database")
    environment = cluster.environment | {"CEPH_ARGS": "--rbd_cache=false"}
    with contextlib.ExitStack() as stack:
        # Not in the cluster's directory, which only root may enter.
        directory = system.new_directory("tandem-postgres.")
        stack.callback(directory.rmdir)
        device, _ = stack.enter_context(hardware.served_device(
            "tandem-rbd-file", cluster.directory / "database", "rbd", "database",
            environment=environment,
        ))
        system.run("mkfs.ext4", "-q", "-E", "nodiscard,lazy_itable_init=0", device)
        system.run("mount", device, directory)
        stack.callback(system.run, "umount", directory)
        shutil.chown(directory, "postgres")
        yield directory


def _run(directory: pathlib.Path, program: str, *words: object) -> str:
    command = ("runuser", "-u", "postgres", "--", programs() / program, *words)
    return str(system.run(*command, cwd=directory).stdout)


@contextlib.contextmanager
def _server(directory: pathlib.Path) -> Iterator[None]:
    data = directory / "data"
    _run(directory, "initdb", data)
    # It listens on no port, only on a socket in its directory.
    options = f"-c listen_addresses= -k {directory}"
    _run(directory, "pg_ctl", "start", "--wait", "-D", data, "-l", directory / "log", "-o", options)
    try:
        yield
    finally:
        _run(directory, "pg_ctl", "stop", "--wait", "-D", data, "--mode=fast")


def _load(directory: pathlib.Path, scale: int) -> None:
    _run(directory, "pgbench", "-h", directory, "--initialize", f"--scale={scale}", "postgres")
    _run(directory, "psql", "-h", directory, "-c", "CHECKPOINT", "postgres")


def make_database(destination: pathlib.Path) -> None:
    """Leaves the files of a loaded one there."""
    directory = system.new_directory("tandem-postgres.")
    try:
        shutil.chown(directory, "postgres")
        with _server(directory):
            _load(directory, _SCALE // 3)
        shutil.move(directory / "data", destination)
    finally:
        shutil.rmtree(directory)


def measure(cluster: Cluster, seconds: int) -> dict[str, float]:
    with _filesystem(cluster) as directory, _server(directory):
        started = time.monotonic()
        _load(directory, _SCALE)
        loading = time.monotonic() - started
        report = _run(
            directory, "pgbench", "-h", directory, f"--client={_CLIENTS}", "--protocol=prepared",
            f"--time={seconds}", "postgres",
        )
    rate = re.search(r"^tps = ([\d.]+)", report, re.MULTILINE)
    if not rate:
        raise RuntimeError(f"pgbench gave no rate:\n{report}")
    return {"pgbench_tps": float(rate[1]), "pgbench_load_seconds": loading}
