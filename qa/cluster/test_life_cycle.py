"""An OSD's devices from their first use to their last, and what an operator sees of them."""

import itertools
import json
import os
import shutil
import urllib.request
import uuid

import pytest

from harness import manager, osds, pgs
from harness.devices import fingerprint
from harness.objects import Objects
from harness.system import GIB, KIB, MIB, sparse_file


def status(cluster, osd):
    return json.loads(cluster.tandem("status", osd, "--format=json").stdout)


def refusal(cluster, *words, **options):
    result = cluster.tandem(*words, check=False, **options)
    assert result.returncode == 1, result.stdout
    return result.stderr


def test_devices_are_found_changed_grown_and_erased(empty, scratch, generator):
    cluster = empty
    hdd = sparse_file(scratch / "hdd", GIB)
    journal, other, cache = (sparse_file(scratch / name, 256 * MIB) for name in "abc")
    hdd.chmod(0o644)
    osds.add_tandemstore(cluster, hdd, "--class=hdd", "--set=replay_after_idle=never")
    assert hdd.stat().st_mode & 0o007 == 0
    osds.start(cluster, 0)
    cluster.create_lone_pool("objects")
    objects = Objects(cluster, "objects", generator)
    objects.write(50)

    assert status(cluster, 0)["journal"]["bytes"] > 0
    assert "is running" in refusal(cluster, "attach", 0, "--journal", journal)
    assert "in use" in refusal(cluster, "zap", "--yes", "--device", hdd)
    os.truncate(hdd, 2 * GIB)
    cache.chmod(0o644)
    for shape, *change in [
        ("hdd+journal", "attach", 0, "--journal", journal),
        ("hdd+journal+cache", "attach", 0, "--journal", other, "--cache", cache),
        ("hdd+journal+cache", "grow", 0),
        ("hdd+cache", "detach", 0, "--journal"),
    ]:
        osds.kill(cluster, 0)
        cluster.tandem(*change)
        assert status(cluster, 0)["shape"] == shape
        osds.start(cluster, 0)
        assert objects.wrong() == []
        objects.write(50)
    assert status(cluster, 0)["total_bytes"] > 1.5 * GIB
    assert cache.stat().st_mode & 0o007 == 0
    assert "dirty" in cluster.tandem("status", 0).stdout

    # As after a reboot that lost the directory and changed the names.
    osds.kill(cluster, 0)
    before = fingerprint(cache)
    assert status(cluster, 0)["running"] is False
    assert fingerprint(cache) == before
    shutil.rmtree(osds.data_directory(cluster, 0))
    hdd, cache = hdd.rename(scratch / "y"), cache.rename(scratch / "x")
    where = [f"--device={path}" for path in (cache, journal, other, hdd)]
    for only in (hdd, cache):
        assert "missing" in refusal(cluster, "activate", "--all", "--no-systemd", "--device", only)
    listing = cluster.tandem("list", "--format=json", *where).stdout
    (found,) = json.loads(listing)
    assert (found["id"], [one["path"] for one in found["devices"]]) == (0, [str(hdd), str(cache)])
    cluster.tandem("activate", "--all", "--no-systemd", *where)
    key = cluster.monitor("auth get-key", entity="osd.0")["key"]
    assert key not in listing
    holders = [
        path for path in cluster.directory.glob("[lo]*/**/*")
        if path.is_file() and not path.is_symlink() and key.encode() in path.read_bytes()
    ]
    assert [(path.name, path.stat().st_mode & 0o077) for path in holders] == [("keyring", 0)]
    osds.start(cluster, 0)
    assert objects.wrong() == []
    pgs.assert_consistent(cluster)

    osds.kill(cluster, 0)
    elsewhere = cluster.environment | {"CEPH_ARGS": f"--fsid={uuid.uuid4()}"}
    assert "another cluster" in refusal(cluster, "zap", "--osd=0", "--yes", *where, env=elsewhere)
    assert "no device" in refusal(cluster, "zap", "--osd", "", "--yes", "--device", cache)
    assert "nothing was erased" in refusal(cluster, "zap", "--osd=0", *where, input="y\n")
    cluster.tandem("zap", "--osd=0", *where, input="yes\n")
    assert json.loads(cluster.tandem("list", "--format=json", *where).stdout) == []
    assert not osds.data_directory(cluster, 0).exists()


def test_stale_link_is_refused_and_a_key_is_taken_into_the_label(empty, scratch):
    cluster = empty
    disks = [sparse_file(scratch / name, 256 * MIB) for name in "ab"]
    osds.add_tandemstore(cluster, disks[0])
    # As for a conversion: Ceph's own programs make it, and its key is only in a file.
    directory = osds.data_directory(cluster, 1)
    fsid = uuid.uuid4()
    cluster.run("ceph", "osd", "new", fsid)
    directory.mkdir()
    (directory / "type").write_text("tandemstore\n")
    (directory / "block").symlink_to(disks[1])
    cluster.run("ceph", "auth", "get-or-create", "osd.1", "-o", directory / "keyring")
    cluster.tandem("run", "ceph-osd", "-i", 1, "--mkfs", "--no-mon-config", "--osd-uuid", fsid)

    (directory / "block").unlink()
    (directory / "block").symlink_to(disks[0])
    assert "lead to another OSD" in refusal(cluster, "grow", 1)
    for _ in range(2):
        cluster.tandem("activate", 1, "--no-systemd", "--device", disks[1])
        key = cluster.monitor("auth get-key", entity="osd.1")["key"]
        assert key in (directory / "keyring").read_text()
        shutil.rmtree(directory)


def test_counters_are_exported_to_prometheus(empty, scratch):
    cluster = empty
    if not cluster.manager_loads_modules():
        pytest.skip("this build of the manager cannot load its Python modules")
    osds.add_tandemstore(cluster, sparse_file(scratch / "ssd", GIB))
    port = manager.export_to_prometheus(cluster)
    osds.start(cluster, 0)

    def exported():
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            lines = direct.open(f"http://127.0.0.1:{port}/metrics", timeout=20).read().decode()
        except OSError:
            return {}
        rows = (line.split() for line in lines.splitlines() if line.startswith("ceph_tandemstore"))
        return {name.partition("{")[0]: float(value) for name, value in rows}

    def complete(found):
        counted = found.get("ceph_tandemstore_transactions")
        return counted and "ceph_tandemstore_journal_fill_percent" in found

    pgs.wait_for(cluster, "the export", lambda: complete(exported()))


def test_latency_reaches_the_manager_and_freed_space_is_discarded(empty, scratch, generator):
    cluster = empty
    ssd = sparse_file(scratch / "ssd", GIB)
    osds.add_tandemstore(cluster, ssd, "--set=discard_rate=1GiB")
    osds.start(cluster, 0)
    cluster.create_lone_pool("objects")
    with cluster.client.open_ioctx("objects") as context:
        context.write_full("large", generator.randbytes(64 * MIB))

        def latency():
            context.write_full("small", b"x")
            found = cluster.manager("osd perf")["osdstats"]["osd_perf_infos"]
            return found and found[0]["perf_stats"]["commit_latency_ns"]

        pgs.wait_for(cluster, "a latency", latency)
        held = ssd.stat().st_blocks * 512
        context.remove_object("large")
    pgs.wait_for(cluster, "discards", lambda: ssd.stat().st_blocks * 512 < held - 48 * MIB)
    pgs.assert_consistent(cluster)


def test_running_osd_follows_its_memory_target(empty, scratch, generator):
    cluster = empty
    osds.add_tandemstore(cluster, sparse_file(scratch / "ssd", GIB))
    osds.start(cluster, 0)
    cluster.create_lone_pool("objects")
    piece = generator.randbytes(32 * KIB)

    def cached_bytes():
        return cluster.tell(0, "tandem metrics")["block_cache_bytes"]

    def set_target(size):
        cluster.tell(0, "config set", var="osd_memory_target", val=[str(size)])

    with cluster.client.open_ioctx("objects") as context:
        offsets = itertools.count(0, len(piece))

        def cache_grows():
            for offset in itertools.islice(offsets, 100):
                context.write(f"object{offset // (4 * MIB) % 64}", piece, offset % (4 * MIB))
            return cached_bytes() > 80 * MIB

        # At the least target, the data cache has 63 MiB.
        set_target(4 * GIB)
        pgs.wait_for(cluster, "a larger cache", cache_grows)
        set_target(896 * MIB)
        pgs.wait_for(cluster, "a smaller cache", lambda: cached_bytes() <= 63 * MIB)
        assert context.read("object0", len(piece)) == piece
