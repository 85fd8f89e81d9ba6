"""Adding, starting and stopping single OSDs. `Cluster.down` stops these too."""

import contextlib
import fcntl
import json
import os
import pathlib
import select
import signal
import struct
import subprocess
import uuid
from typing import Any

from harness import system
from harness.cluster import Cluster

_FLOCK = struct.Struct("hhqqi4x")  # type, whence, start, length, pid


def data_directory(cluster: Cluster, osd: int) -> pathlib.Path:
    return cluster.directory / "osd" / str(osd)


def device(cluster: Cluster, osd: int, link: str = "block") -> pathlib.Path:
    return (data_directory(cluster, osd) / link).resolve()


def add_tandemstore(cluster: Cluster, data: pathlib.Path, *options: object) -> int:
    """Makes an OSD without starting it. `options` go to `tandem prepare`."""
    return int(cluster.tandem("prepare", "--data", data, *options).stdout)


def add_bluestore(cluster: Cluster, data: pathlib.Path, db: pathlib.Path | None = None) -> int:
    """Makes an OSD without starting it."""
    fsid = uuid.uuid4()
    secret = cluster.run("ceph-authtool", "--gen-print-key").stdout.strip()
    secrets = json.dumps({"cephx_secret": secret})
    osd = int(cluster.run("ceph", "osd", "new", fsid, "-i", "-", input=secrets).stdout)
    directory = data_directory(cluster, osd)
    directory.mkdir(mode=0o700)
    (directory / "keyring").touch(mode=0o600)
    (directory / "keyring").write_text(f"[osd.{osd}]\nkey = {secret}\n")
    (directory / "block").symlink_to(data)
    if db:
        (directory / "block.db").symlink_to(db)
    cluster.run("ceph-osd", "-i", osd, "--mkfs", "--no-mon-config", "--osd-uuid", fsid)
    return osd


def pid(cluster: Cluster, osd: int) -> int | None:
    return _pid_of(cluster, f"osd.{osd}")


def _pid_of(cluster: Cluster, name: str) -> int | None:
    """The holder of the lock on the pid file, which a stale file cannot feign."""
    try:
        with open(cluster.directory / f"run/{name}.pid") as file:
            answer = fcntl.fcntl(file, fcntl.F_GETLK, _FLOCK.pack(fcntl.F_WRLCK, 0, 0, 0, 0))
    except FileNotFoundError:
        return None
    kind, *_, holder = _FLOCK.unpack(answer)
    return None if kind == fcntl.F_UNLCK else int(holder)


def states(cluster: Cluster) -> dict[int, Any]:
    """Each OSD's entry in the OSD map."""
    return {entry["osd"]: entry for entry in cluster.monitor("osd dump")["osds"]}


def start(cluster: Cluster, *osds: int) -> None:
    """Returns when the monitor has them up. BlueStore OSDs run without the plug-in."""
    epoch = cluster.monitor("osd dump")["epoch"]
    processes = {osd: _spawn(cluster, osd) for osd in osds}

    def booted() -> bool:
        for osd, process in processes.items():
            if process.poll() is not None:
                raise RuntimeError(f"osd.{osd} gave {process.returncode}\n{cluster.log_tails()}")
        now = states(cluster)
        return all(now[osd]["up"] and now[osd]["up_from"] > epoch for osd in osds)

    system.wait_until(f"OSDs {osds} to boot", booted)
    # With an older map, the client would keep calling the process that had the port before.
    cluster.client.wait_for_latest_osdmap()


def stop(cluster: Cluster, *osds: int, how: signal.Signals = signal.SIGTERM) -> None:
    """Signals them all at once. Returns when they have ended and are marked down."""
    end_daemons(cluster, [f"osd.{osd}" for osd in osds], how)
    wait_for_devices(cluster, *osds)
    cluster.monitor("osd down", ids=[str(osd) for osd in osds], definitely_dead=True)


def wait_for_devices(cluster: Cluster, *osds: int) -> None:
    """A killed process keeps its locks until the last of its requests has come back."""

    def is_locked(path: pathlib.Path) -> bool:
        with contextlib.suppress(OSError), open(path) as file:
            answer = fcntl.fcntl(file, fcntl.F_OFD_GETLK, _FLOCK.pack(fcntl.F_WRLCK, 0, 0, 0, 0))
            return bool(_FLOCK.unpack(answer)[0] != fcntl.F_UNLCK)
        return False

    links = [link for osd in osds for link in data_directory(cluster, osd).glob("block*")]
    system.wait_until("the devices", lambda: not any(is_locked(link) for link in links))


def end_daemons(cluster: Cluster, names: list[str], how: signal.Signals) -> None:
    with contextlib.ExitStack() as stack:
        handles = []
        for name in names:
            holder = _pid_of(cluster, name)
            if holder is None:
                raise RuntimeError(f"{name} is not running\n{cluster.log_tails()}")
            handles.append(os.pidfd_open(holder))
            stack.callback(os.close, handles[-1])
        for handle in handles:
            signal.pidfd_send_signal(handle, how)
        for handle in handles:
            if not select.select([handle], [], [], system.PATIENCE_SECONDS)[0]:
                raise TimeoutError(f"one of {names} does not end")


def kill(cluster: Cluster, *osds: int) -> None:
    stop(cluster, *osds, how=signal.SIGKILL)


def start_in_vain(cluster: Cluster, osd: int) -> str:
    """Starts an OSD that should refuse to. Returns what it printed."""
    process = _spawn(cluster, osd)
    system.wait_until(
        f"osd.{osd} to give up", lambda: process.poll() is not None or states(cluster)[osd]["up"]
    )
    printed = (cluster.directory / f"log/osd.{osd}.out").read_text()
    if process.returncode != 1:
        raise RuntimeError(f"osd.{osd} gave {process.returncode} and not a refusal\n{printed}")
    return printed


def objectstore_tool(
    cluster: Cluster, osd: int | pathlib.Path, *words: object, **options: Any
) -> subprocess.CompletedProcess[str]:
    """Runs Ceph's offline tool on a stopped OSD, given by its id or its directory."""
    path = data_directory(cluster, osd) if isinstance(osd, int) else osd
    tool = ("run", "ceph-objectstore-tool", "--no-mon-config", "--data-path", path)
    return cluster.tandem(*tool, *words, **options)


def _spawn(cluster: Cluster, osd: int) -> subprocess.Popen[bytes]:
    command = ["ceph-osd", "-f", "-i", str(osd)]
    if (data_directory(cluster, osd) / "type").read_text() == "tandemstore\n":
        command = [str(cluster.tandem_path), "run", *command]
    with open(cluster.directory / f"log/osd.{osd}.out", "w") as output:
        return subprocess.Popen(
            cluster.launcher + command,
            cwd=cluster.directory,
            env=cluster.environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
