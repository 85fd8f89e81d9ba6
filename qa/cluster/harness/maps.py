"""Hosts and OSDs that exist only in a cluster's maps, and where those put a pool."""

import json
import re
import uuid
from collections.abc import Sequence
from typing import Any

from harness.cluster import Cluster

Places = dict[int, tuple[str, str]]


def add_host(cluster: Cluster, host: str, classes: Sequence[str] = ("ssd", "hdd", "hdd")) -> Places:
    """Returns the host and the class of each of its OSDs."""
    made = {}
    for kind in classes:
        osd = cluster.monitor("osd new", uuid=str(uuid.uuid4()))["osdid"]
        cluster.monitor("osd crush add", id=osd, weight=1.0, args=["root=default", f"host={host}"])
        cluster.monitor("osd crush set-device-class", ids=[str(osd)], **{"class": kind})
        made[osd] = (host, kind)
    return made


def placements(cluster: Cluster, pool: str) -> list[list[int]]:
    file = cluster.directory / "osdmap"
    cluster.run("ceph", "osd", "getmap", "-o", file)
    cluster.client.wait_for_latest_osdmap()
    number = cluster.client.pool_lookup(pool)
    printed = cluster.run("osdmaptool", file, "--test-map-pgs-dump-all", "--pool", number).stdout
    return [json.loads(found) for found in re.findall(r" raw \((\[.*?\])", printed)]


def audit(cluster: Cluster, pool: str) -> Any:
    result = cluster.tandem("pool", "check", pool, "--format=json", check=False)
    report = json.loads(result.stdout)
    assert result.returncode == (1 if report["problems"] else 0)
    return report


def pool_entry(cluster: Cluster, name: str) -> Any:
    (pool,) = (one for one in cluster.monitor("osd dump")["pools"] if one["pool_name"] == name)
    return pool


def edit_crush_map(cluster: Cluster, pattern: str, replacement: str) -> None:
    """As an operator would, in its text."""
    binary, text = cluster.directory / "crush.bin", cluster.directory / "crush.txt"
    cluster.run("ceph", "osd", "getcrushmap", "-o", binary)
    source = cluster.run("crushtool", "--decompile", binary).stdout
    changed, count = re.subn(pattern, replacement, source, flags=re.DOTALL)
    assert count > 0
    text.write_text(changed)
    cluster.run("crushtool", "--compile", text, "-o", binary)
    cluster.run("ceph", "osd", "setcrushmap", "-i", binary)
