"""Placement groups: waiting for them, scrubbing them, and choosing which copy serves reads."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from harness import osds, system
from harness.cluster import Cluster

_ASK_AGAIN_SECONDS = 45


def reports(cluster: Cluster, pool: str | None = None) -> list[Any]:
    """What the manager last heard from each PG."""
    everything: list[Any] = cluster.manager("pg dump", dumpcontents=["pgs"]).get("pg_stats", [])
    if pool is None:
        return everything
    prefix = f"{cluster.client.pool_lookup(pool)}."
    return [pg for pg in everything if pg["pgid"].startswith(prefix)]


def wait_for(cluster: Cluster, what: str, done: Callable[[], object]) -> None:
    """Like wait_until, but gives up at once if an OSD that is up now should die."""
    up = [osd for osd, state in osds.states(cluster).items() if state["up"]]

    def check() -> object:
        for osd in up:
            if osds.pid(cluster, osd) is None:
                raise RuntimeError(f"osd.{osd} died while waiting for {what}")
        return done()

    try:
        system.wait_until(what, check)
    except TimeoutError as error:
        error.add_note(str({pg["pgid"]: pg["state"] for pg in reports(cluster)}))
        raise


def wait_clean(cluster: Cluster) -> None:
    """Until each PG of the current map is clean where that map puts it."""

    def clean() -> bool:
        osd_map = cluster.monitor("osd dump")
        pools = osd_map["pools"]
        if osd_map["pg_temp"] or not all(map(_has_its_size, pools)):
            return False
        boots = {osd["osd"]: osd["up_from"] for osd in osd_map["osds"]}
        reported = {pg["pgid"]: pg for pg in reports(cluster)}
        expected = {f"{pool['pool']}.{seed:x}" for pool in pools for seed in range(pool["pg_num"])}
        return reported.keys() == expected and all(
            {"active", "clean"} == set(pg["state"].split("+")) - {"inconsistent"}
            and int(pg["reported_epoch"]) >= max(boots.get(osd, 0) for osd in pg["acting"])
            and pg["acting"] == cluster.monitor("pg map", pgid=pgid)["up"]
            for pgid, pg in reported.items()
        )

    wait_for(cluster, "clean PGs", clean)


def deep_scrub(cluster: Cluster, pool: str | None = None, repair: bool = False) -> list[str]:
    """Deep-scrubs each PG, of one pool or of all. Returns those that are left inconsistent."""
    wait_clean(cluster)
    stamps = {pg["pgid"]: pg["last_deep_scrub_stamp"] for pg in reports(cluster, pool)}
    asked: dict[str, tuple[int, float]] = {}

    def scrubbed() -> bool:
        now = reports(cluster, pool)
        due = [pg for pg in now if pg["last_deep_scrub_stamp"] == stamps[pg["pgid"]]]
        for pg in due:
            # A PG drops the request if it peers again, and nothing tells of that.
            epoch, moment = asked.get(pg["pgid"], (0, -math.inf))
            overdue = epoch != pg["mapping_epoch"] or time.monotonic() > moment + _ASK_AGAIN_SECONDS
            if overdue and "clean" in pg["state"] and "scrubbing" not in pg["state"]:
                asked[pg["pgid"]] = (pg["mapping_epoch"], time.monotonic())
                cluster.manager("pg repair" if repair else "pg deep-scrub", pgid=pg["pgid"])
        return not due and not any("scrubbing" in pg["state"] for pg in now)

    wait_for(cluster, "deep scrubs", scrubbed)
    return [
        pg["pgid"]
        for pg in reports(cluster, pool)
        if "inconsistent" in pg["state"] or pg["stat_sum"]["num_scrub_errors"]
    ]


def assert_consistent(cluster: Cluster, pool: str | None = None) -> None:
    found = {
        pgid: cluster.run("rados", "list-inconsistent-obj", pgid).stdout
        for pgid in deep_scrub(cluster, pool)
    }
    assert not found, f"deep scrub found differences: {found}"


@contextlib.contextmanager
def served_by(cluster: Cluster, osd: int) -> Iterator[None]:
    """Makes `osd` the primary of every PG, so that all reads come from its copy."""
    others = osds.states(cluster).keys() - {osd}
    cluster.monitor("osd primary-affinity", id=osd, weight=1.0)
    for other in others:
        cluster.monitor("osd primary-affinity", id=other, weight=0.0)
    try:
        wait_for(
            cluster,
            f"osd.{osd} to be the primary",
            lambda: all(pg["acting_primary"] == osd for pg in reports(cluster)),
        )
        cluster.client.wait_for_latest_osdmap()
        yield
    finally:
        for other in others:
            cluster.monitor("osd primary-affinity", id=other, weight=1.0)


def _has_its_size(pool: Any) -> bool:
    keys = ("pg_num", "pg_num_target", "pg_placement_num", "pg_placement_num_target")
    return len({pool[key] for key in keys}) == 1
