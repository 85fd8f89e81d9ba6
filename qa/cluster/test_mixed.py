"""BlueStore and TandemStore in one cluster."""

from harness import osds, pgs
from harness.objects import Objects
from harness.system import GIB, MIB, sparse_file


def backfill(cluster, coming, going):
    """Moves the pool's two copies, and sees that it is by backfill and not from the PG log."""
    cluster.monitor("osd set", key="nobackfill")
    cluster.monitor("osd in", ids=[str(osd) for osd in coming])
    cluster.monitor("osd out", ids=[str(osd) for osd in going])
    pgs.wait_for(
        cluster,
        "backfill to be due",
        lambda: all(
            "backfill" in pg["state"] and sorted(pg["up"]) == coming for pg in pgs.reports(cluster)
        ),
    )
    cluster.monitor("osd unset", key="nobackfill")
    pgs.wait_clean(cluster)
    assert all(sorted(pg["acting"]) == coming for pg in pgs.reports(cluster))


def test_backfill_in_both_directions(empty, scratch, generator):
    cluster = empty
    cluster.configure(osd_min_pg_log_entries=5, osd_max_pg_log_entries=5, osd_pg_log_trim_min=1)
    blue = [osds.add_bluestore(cluster, sparse_file(scratch / name, 2 * GIB)) for name in "ab"]
    journal = sparse_file(scratch / "journal", 256 * MIB)
    tandem = [
        osds.add_tandemstore(cluster, sparse_file(scratch / "ssd", 2 * GIB)),
        osds.add_tandemstore(cluster, sparse_file(scratch / "hdd", 2 * GIB), "--journal", journal),
    ]
    osds.start(cluster, *blue, *tandem)
    stores = [osd["osd_objectstore"] for osd in cluster.monitor("osd metadata")]
    assert stores == ["bluestore"] * 2 + ["tandemstore"] * 2
    cluster.monitor("osd out", ids=[str(osd) for osd in tandem])
    cluster.create_pool("objects", 2, size=2)
    objects = Objects(cluster, "objects", generator)

    for turn, (coming, going) in enumerate([(tandem, blue), (blue, tandem)]):
        objects.write(80)
        # So that clones move too.
        cluster.monitor("osd pool mksnap", pool="objects", snap=f"snap{turn}")
        cluster.client.wait_for_latest_osdmap()
        objects.write(80)
        backfill(cluster, coming, going)
        assert objects.wrong() == []
        pgs.assert_consistent(cluster)

    # With a copy on each, a scrub compares the two stores byte for byte.
    cluster.monitor("osd in", ids=[str(osd) for osd in tandem])
    cluster.set_pool("objects", size=4)
    objects.write(80)
    pgs.assert_consistent(cluster)
    assert all(sorted(pg["acting"]) == blue + tandem for pg in pgs.reports(cluster))
    assert objects.wrong() == []
