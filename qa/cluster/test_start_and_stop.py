"""What an OSD does with its store at the start and at the end, beyond mounting it."""

import pytest

from harness import osds, pgs, system
from harness.objects import Objects
from harness.system import GIB, MIB, sparse_file

# Ceph's own figures: what its benchmark writes first, and the rate that it assumes of an HDD.
BENCHMARK_BYTES = 400 * MIB
DEFAULT_HDD_IOPS = 315


@pytest.mark.skipif(system.ceph_version() < (17,), reason="mClock is the default since Ceph 17")
def test_mclock_measures_each_class_and_leaves_nothing_behind(empty, scratch):
    cluster = empty
    cluster.monitor("config rm", who="osd", name="osd_mclock_skip_benchmark")
    # Whatever the machine's speed, the SSD's result is taken and the HDD's is too high.
    cluster.configure(
        osd_mclock_iops_capacity_low_threshold_ssd=1, osd_mclock_iops_capacity_threshold_ssd=1e9,
        osd_mclock_iops_capacity_low_threshold_hdd=1, osd_mclock_iops_capacity_threshold_hdd=2,
    )
    osds.add_tandemstore(cluster, sparse_file(scratch / "ssd", 2 * GIB))
    journal = sparse_file(scratch / "journal", 256 * MIB)
    osds.add_tandemstore(cluster, sparse_file(scratch / "hdd", 2 * GIB), "--journal", journal)
    osds.start(cluster, 0, 1)

    metadata = cluster.monitor("osd metadata")
    kinds = [(osd["rotational"], osd["journal_rotational"]) for osd in metadata]
    assert kinds == [("0", "0"), ("1", "0")]

    def stored():
        entries = cluster.monitor("config dump")
        return {(e["section"], e["name"]) for e in entries if "max_capacity_iops" in e["name"]}

    system.wait_until("the SSD's result", stored)
    assert stored() == {("osd.0", "osd_mclock_max_capacity_iops_ssd")}
    kept = cluster.tell(1, "config get", var="osd_mclock_max_capacity_iops_hdd")
    assert float(*kept.values()) == DEFAULT_HDD_IOPS
    assert "not within the threshold" in (cluster.directory / "log/osd.1.log").read_text()

    def used():
        reported = [osd for osd in cluster.manager("osd df")["nodes"] if osd["kb"]]
        return [osd["kb_used_data"] * 1024 for osd in reported]

    system.wait_until("the space", lambda: len(used()) == 2 and max(used()) < BENCHMARK_BYTES / 10)
    osds.stop(cluster, 0, 1)
    for osd in (0, 1):
        osds.objectstore_tool(cluster, osd, "--op", "fsck-deep")


@pytest.mark.parametrize("fast", [True, False])
def test_shutdown_keeps_every_write(empty, scratch, generator, fast):
    cluster = empty
    cluster.configure(osd_fast_shutdown=fast)
    journal = sparse_file(scratch / "journal", 256 * MIB)
    osds.add_tandemstore(cluster, sparse_file(scratch / "hdd", GIB), "--journal", journal)
    osds.start(cluster, 0)
    cluster.create_lone_pool("objects")
    objects = Objects(cluster, "objects", generator)
    objects.write(100)
    osds.stop(cluster, 0)
    printed = (cluster.directory / "log/osd.0.out").read_text()
    assert ("Immediate shutdown" in printed) == fast and "Caught signal" not in printed
    osds.objectstore_tool(cluster, 0, "--op", "fsck-deep")
    osds.start(cluster, 0)
    assert objects.wrong() == []
    pgs.assert_consistent(cluster)
