"""Backups on HDDs: early acknowledgement, settings, a journal that overflows, and strays."""

import ctypes
import json
import os
import signal
import time

import pytest

from benchmark import hardware
from harness import osds, pgs, system
from harness.load import Load
from harness.system import GIB, KIB, MIB, sparse_file

SHORT_LIVED = 0x40


def metrics(cluster, osd):
    return cluster.tell(osd, "tandem metrics")


def start_pool(cluster, scratch, *backups):
    """osd.0 is an SSD and the primary. Each backup is a device and its options."""
    osds.add_tandemstore(cluster, sparse_file(scratch / "ssd", 1 * GIB))
    for data, *options in backups:
        osds.add_tandemstore(cluster, data, "--class", "hdd", *options)
    osds.start(cluster, 0, 1, 2)
    cluster.create_pool("rbd", 2)
    for osd in (1, 2):
        cluster.run("ceph", "osd", "primary-affinity", osd, 0)
    pgs.wait_clean(cluster)


def hint_short_lived(cluster, name):
    """Python's rados module has no call for it."""
    rados = ctypes.CDLL("librados.so.2")
    client, context = ctypes.c_void_p(), ctypes.c_void_p()
    assert rados.rados_create(ctypes.byref(client), None) == 0
    try:
        assert rados.rados_conf_read_file(client, bytes(cluster.configuration)) == 0
        assert rados.rados_connect(client) == 0
        assert rados.rados_ioctx_create(client, b"rbd", ctypes.byref(context)) == 0
        unknown = ctypes.c_uint64(0)
        result = rados.rados_set_alloc_hint2(context, name.encode(), unknown, unknown, SHORT_LIVED)
        rados.rados_ioctx_destroy(context)
        assert result == 0
    finally:
        rados.rados_shutdown(client)


def stored_names(cluster, osd):
    listed = osds.objectstore_tool(cluster, osd, "--op", "list").stdout
    return {json.loads(line)[1]["oid"] for line in listed.splitlines()}


@pytest.mark.usefixtures("loop_devices")
def test_backups_that_lose_their_tail_are_refilled(empty, scratch, generator):
    cluster = empty
    early = ("--scatter=1M/1G", "--set=early_ack=on", "--set=early_ack_time=1min")
    objects = {f"object {number}": generator.randbytes(8 * KIB) for number in range(40)}
    with (
        hardware.modelled_hdd(scratch / "hdd1") as first,
        hardware.modelled_hdd(scratch / "hdd2") as second,
    ):
        try:
            in_order = "--set=epochs_in_flight=1"
            start_pool(cluster, scratch, (first.device, *early), (second.device, *early, in_order))
            assert cluster.monitor("osd metadata", id=1)["tandemstore_early_ack"] == "on"
            with cluster.client.open_ioctx("rbd") as context:
                # Once in each PG, so that nothing but the writes is left to wait for a disk.
                for name in objects:
                    context.write_full("old " + name, b"old")
                with first.frozen(), second.frozen():
                    for name, data in objects.items():
                        context.write_full(name, data)
                    for osd in (1, 2):
                        os.kill(osds.pid(cluster, osd), signal.SIGKILL)
                system.wait_until("the end", lambda: not any(osds.pid(cluster, o) for o in (1, 2)))
                osds.wait_for_devices(cluster, 1, 2)
                cluster.monitor("osd down", ids=["1", "2"], definitely_dead=True)
                for osd in (1, 2):
                    assert len(objects.keys() - stored_names(cluster, osd)) > len(objects) / 2

                osds.start(cluster, 1, 2)
                pgs.wait_clean(cluster)
                pgs.assert_consistent(cluster)
                osds.kill(cluster, 0)
                assert {name: context.read(name, MIB) for name in objects} == objects
                # One of the two is the primary now, and waits for its disk.
                before = sum(metrics(cluster, osd)["early_acks"] for osd in (1, 2))
                context.write_full("alone", b"data")
                assert sum(metrics(cluster, osd)["early_acks"] for osd in (1, 2)) <= before + 1
        finally:
            cluster.down()


@pytest.fixture
def hdd(empty, scratch, loop_devices):
    with hardware.modelled_hdd(scratch / "hdd1", 1 * GIB) as disk:
        yield disk
        empty.down()


def test_overflow_scattered_logs_and_settings(empty, scratch, hdd):
    cluster = empty
    journals = [f"--journal={sparse_file(scratch / name, 256 * MIB)}" for name in ("j1", "j2")]
    start_pool(
        cluster, scratch,
        (hdd.device, *journals, "--journal-size=2M"),
        (sparse_file(scratch / "hdd2", 1 * GIB), "--set=replay_after_idle=never"),
    )
    assert cluster.monitor("osd metadata", id=1)["tandemstore_journal2_log_size"] == str(2 * MIB)
    assert cluster.monitor("osd metadata", id=2)["tandemstore_early_ack"] == "off"

    before = metrics(cluster, 2)["journal_write_bytes"]
    hint_short_lived(cluster, "brief")
    with cluster.client.open_ioctx("rbd") as context:
        context.write("brief", bytes(3 * MIB))
    assert metrics(cluster, 2)["journal_write_bytes"] >= before + 3 * MIB

    # Replay would otherwise keep up, or not, by chance. This is more than the first journal holds.
    with hdd.frozen(), cluster.client.open_ioctx("rbd") as context:
        for offset in range(0, 2 * MIB + 64 * KIB, 64 * KIB):
            context.write("spilled", bytes(64 * KIB), offset)
    assert metrics(cluster, 1)["overflow_bytes"] > 0

    cluster.run("rbd", "create", "--size=16M", "disk")
    with cluster.image("disk") as image:
        with Load(image, 1) as load:
            pgs.wait_for(cluster, "the load", lambda: load.acknowledged >= 2000)
            assert metrics(cluster, 2)["scattered_epochs"] > 0
            directory = osds.data_directory(cluster, 2)
            hour = time.localtime().tm_hour
            window = f"{hour:02}:00-{(hour + 2) % 24:02}:00"
            change = ("settings", directory, "--set", f"replay_window={window}")
            assert f"replay_window={window}" in cluster.tandem(*change).stdout
            # In these off hours, all but the short-lived object moves home.
            pgs.wait_for(cluster, "replay", lambda: metrics(cluster, 2)["journal_regions"] <= 1)
            osds.kill(cluster, 1, 2)
            osds.start(cluster, 1, 2)
        pgs.wait_clean(cluster)
        assert cluster.monitor("osd metadata", id=2)["tandemstore_replay_window"] == window
        assert "replay_after_idle=never" in cluster.tandem("settings", directory).stdout
        assert metrics(cluster, 2)["early_acks"] == 0
        for osd in (1, 2):
            with pgs.served_by(cluster, osd):
                assert load.wrong_lanes(image.read(0, 16 * MIB)) == []
    pgs.assert_consistent(cluster)


def test_replay_under_pressure_makes_strays_and_the_cleaner_brings_them_home(
    empty, scratch, hdd, generator
):
    cluster = empty
    journal = f"--journal={sparse_file(scratch / 'journal', 256 * MIB)}"
    start_pool(
        cluster, scratch,
        (hdd.device, journal, "--journal-size=4M", "--set=replay_after_idle=1ms"),
        (sparse_file(scratch / "hdd2", 1 * GIB),),
    )
    objects = {f"object {number}": bytearray(generator.randbytes(MIB)) for number in range(32)}
    with cluster.client.open_ioctx("rbd") as context:
        for name, data in objects.items():
            context.write_full(name, bytes(data))
        cluster.tell(1, "tandem drain")

        def overwrite_each():
            for name, data in objects.items():
                offset = generator.randrange(0, MIB, 4 * KIB)
                data[offset:offset + 4 * KIB] = block = generator.randbytes(4 * KIB)
                context.write(name, block, offset)

        with hdd.frozen():
            overwrite_each()
            # This batch waits for the disk, so the next one meets a full journal.
            pgs.wait_for(cluster, "a batch of replay", hdd.requests_in_flight)
            while metrics(cluster, 1)["journal_fill_percent"] < 85:
                overwrite_each()
        pgs.wait_for(cluster, "a hurry", lambda: metrics(cluster, 1)["replay_hurried_regions"] > 0)

        def is_clean():
            now = metrics(cluster, 1)
            return now["cleaned_regions"] > 0 and now["journal_regions"] == now["stray_pieces"] == 0

        pgs.wait_for(cluster, "the cleaner", is_clean)
        osds.kill(cluster, 1)
        osds.start(cluster, 1)
        pgs.wait_clean(cluster)
        with pgs.served_by(cluster, 1):
            assert [name for name, data in objects.items() if context.read(name, MIB) != data] == []
