"""The manager and its modules."""

import pathlib
import signal
import socket
from typing import Any

from harness import osds, system
from harness.cluster import Cluster

_CEPHS_MODULES = pathlib.Path("/usr/share/ceph/mgr")


def restart(cluster: Cluster) -> None:
    """Leaves the OSDs as they are, unlike `Cluster.up`."""
    osds.end_daemons(cluster, ["mgr.a"], signal.SIGKILL)
    cluster.monitor("mgr fail")
    cluster.run("ceph-mgr", "--name", "mgr.a", cwd=cluster.directory)
    system.wait_until("the manager", lambda: cluster.monitor("mgr stat")["available"])


def install_module(cluster: Cluster) -> None:
    """Has the manager find this build's module among its own, as the package would."""
    folder = cluster.directory / "modules"
    folder.mkdir()
    modules = {path.name: path for path in _CEPHS_MODULES.iterdir()}
    modules["tandemstore"] = system.BUILD.resolve() / "share/ceph/mgr/tandemstore"
    for name, path in modules.items():
        (folder / name).symlink_to(path)
    with open(cluster.configuration, "a") as file:
        print(f"[mgr.a]\nmgr module path = {folder}", file=file)
    restart(cluster)


def export_to_prometheus(cluster: Cluster) -> int:
    """Returns the port on 127.0.0.1."""
    port = free_port()
    settings = {"server_addr": "127.0.0.1", "server_port": port, "cache": "false"}
    for name, value in (settings | {"exclude_perf_counters": "false"}).items():
        cluster.run("ceph", "config", "set", "mgr", f"mgr/prometheus/{name}", value, "--force")
    cluster.run("ceph", "mgr", "module", "enable", "prometheus")
    return port


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def health_checks(cluster: Cluster) -> dict[str, Any]:
    checks: dict[str, Any] = cluster.monitor("health", detail="detail")["checks"]
    return checks
