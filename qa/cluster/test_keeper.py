"""A hybrid pool that is left to its keeper: the manager's module, or else `tandem pool watch`."""

import contextlib
import subprocess

import pytest

from harness import manager, osds, pgs
from harness.maps import add_host, audit, placements, pool_entry
from harness.objects import Objects
from harness.system import GIB, MIB, sparse_file, wait_until


@contextlib.contextmanager
def watcher(cluster):
    command = [cluster.tandem_path, "pool", "watch"]
    with subprocess.Popen(command, env=cluster.environment) as process:
        try:
            yield
            assert process.poll() is None
        finally:
            process.terminate()


@pytest.fixture
def kept(empty):
    """With the balancer and the autoscaler on, where the manager has them."""
    if not empty.manager_loads_modules():
        with watcher(empty):
            yield empty
        return
    for name in ("balancer", "pg_autoscaler"):
        empty.run("ceph", "config", "set", "mgr", f"mgr/{name}/sleep_interval", 2)
    empty.run("ceph", "config", "set", "mgr", "mgr/balancer/upmap_max_deviation", 1)
    manager.install_module(empty)
    yield empty
    assert "TANDEMSTORE_KEEPER_FAILED" not in manager.health_checks(empty)


def test_roles_follow_each_change_of_hosts_and_osds(kept):
    cluster, places = kept, {}

    def wait_for_roles(unused=()):
        def right():
            found = placements(cluster, "volumes")
            return {osd for copies in found for osd in copies} == places.keys() - {*unused} and all(
                [places[osd][1] for osd in copies] == ["ssd", "hdd", "hdd"]
                and len({places[osd][0] for osd in copies}) == 3
                for copies in found
            )

        wait_until("the roles", lambda: right() and not audit(cluster, "volumes")["problems"])

    for host in "abcd":
        places |= add_host(cluster, host)
    cluster.create_hybrid_pool("volumes", 256)
    places |= add_host(cluster, "e") | add_host(cluster, "a", ["hdd"])
    wait_for_roles()
    cluster.run("ceph", "osd", "crush", "reweight", "osd.1", 2.5)
    wait_for_roles()
    cluster.run("ceph", "osd", "crush", "move", "b", "root=default", "rack=new")
    cluster.run("ceph", "osd", "crush", "move", "osd.2", "root=default", "host=f")
    places[2] = ("f", "hdd")
    wait_for_roles()
    for osd in [osd for osd, (host, _) in places.items() if host == "c"]:
        cluster.run("ceph", "osd", "purge", osd, "--force")
        del places[osd]
    cluster.run("ceph", "osd", "crush", "rm", "c")
    wait_for_roles()
    cluster.run("ceph", "osd", "crush", "move", "d", "root=elsewhere")
    wait_for_roles(unused=[osd for osd, (host, _) in places.items() if host == "d"])


def start_mixed_hosts(cluster, scratch):
    """Three hosts, each with an SSD of 1 GiB and an HDD of 4 GiB. The SSDs have the even ids."""
    with open(cluster.configuration, "a") as file:
        for osd in range(6):
            print(f"[osd.{osd}]\ncrush location = root=default host=host{osd // 2}", file=file)
    for osd in range(6):
        size, kind = (4 * GIB, "hdd") if osd % 2 else (GIB, "ssd")
        osds.add_tandemstore(cluster, sparse_file(scratch / str(osd), size), "--class", kind)
    osds.start(cluster, *range(6))


def assert_is_balanced_alone(cluster, pool):
    """By chance its 32 PGs may be even already, so osd.0 is given more than its fifth of them."""

    def placed_on(osd):
        pgids = [f"{pool}.{seed:x}" for seed in range(32)]
        return [pgid for pgid in pgids if osd in cluster.monitor("pg map", pgid=pgid)["up"]]

    for pgid in placed_on(1)[:12]:
        cluster.monitor("osd pg-upmap-items", pgid=pgid, id=[1, 0])
    pgs.wait_for(cluster, "the balancer", lambda: len(placed_on(0)) <= 9)
    moves = cluster.monitor("osd dump")["pg_upmap_items"]
    assert {int(move["pgid"].partition(".")[0]) for move in moves} <= {pool}


def test_real_pool_beside_another_through_the_loss_of_all_ssds(kept, scratch, generator):
    cluster = kept
    start_mixed_hosts(cluster, scratch)
    cluster.create_hybrid_pool("volumes", 16)
    objects = Objects(cluster, "volumes", generator)
    objects.write(50)

    def quota():
        return pool_entry(cluster, "volumes")["quota_max_bytes"]

    # `ceph df` would promise a third of all, which is 5 GiB.
    pgs.wait_for(cluster, "a quota", lambda: 1.5 * GIB < quota() < 3 * GIB)

    if cluster.manager_loads_modules():
        cluster.create_pool("other", 4, autoscale_mode="on")
        pgs.wait_for(
            cluster, "scaling", lambda: pool_entry(cluster, "other")["pg_placement_num"] == 32
        )
        assert_is_balanced_alone(cluster, pool_entry(cluster, "other")["pool"])
        cluster.delete_pool("other")
    assert audit(cluster, "volumes")["problems"] == []

    osds.kill(cluster, 0, 2, 4)
    cluster.monitor("osd out", ids=["0", "2", "4"])
    objects.write(50)
    assert objects.wrong() == []
    if cluster.manager_loads_modules():
        name = "TANDEMSTORE_POOL_MISPLACED"
        pgs.wait_for(cluster, "a warning", lambda: name in manager.health_checks(cluster))
        assert "class ssd" in str(manager.health_checks(cluster)[name]["detail"])

    # The monitor cannot compare and set, so a round that is just ending could undo it.
    def quota_stays():
        cluster.run("ceph", "osd", "pool", "set-quota", "volumes", "max_bytes", 700 * MIB)
        cluster.tandem("pool", "keep", check=False)
        return quota() == 700 * MIB

    wait_until("the operator's quota", quota_stays)
    osds.start(cluster, 0, 2, 4)
    cluster.monitor("osd in", ids=["0", "2", "4"])
    pgs.wait_for(cluster, "the roles", lambda: not audit(cluster, "volumes")["problems"])
    pgs.assert_consistent(cluster)
    assert objects.wrong() == []
    cluster.tandem("pool", "keep")
    assert quota() == 700 * MIB


def test_alert_of_a_store_becomes_a_check_with_text(kept, scratch):
    cluster = kept
    if not cluster.manager_loads_modules():
        pytest.skip("this build of the manager cannot load its Python modules")
    cluster.run("ceph", "mgr", "module", "enable", "tandemstore")
    cache = sparse_file(scratch / "cache", 256 * MIB)
    journal = sparse_file(scratch / "journal", 256 * MIB)
    hdd = sparse_file(scratch / "hdd", GIB)
    osds.add_tandemstore(cluster, hdd, "--journal", journal, "--cache", cache)
    cache.unlink()
    osds.start(cluster, 0)
    name = "TANDEMSTORE_CACHE_FAILED"
    pgs.wait_for(cluster, "the check", lambda: name in manager.health_checks(cluster))
    check = manager.health_checks(cluster)[name]
    assert check["summary"]["message"] == "1 OSD(s) do without their SSD cache"
    assert check["detail"][0]["message"].startswith("osd.0: ")
    assert "tandem attach --cache" in check["detail"][0]["message"]
