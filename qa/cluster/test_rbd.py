"""RBD on the hybrid pool, through Ceph's and QEMU's own clients."""

import hashlib
import json

import pytest
import rbd

from harness import pgs
from harness.system import KIB, MIB
from thrasher.workload import Workload, WrongData

SEQUENTIAL = 0x8  # An advice of librados.


def digests(content):
    """What to compare: a difference then names its MiB and does not print it."""
    starts = range(0, len(content), MIB)
    return [hashlib.md5(content[start:start + MIB]).hexdigest() for start in starts]


class Disk:
    """An image, beside what it should hold."""

    def __init__(self, cluster, scratch, generator, name):
        self.cluster, self.scratch, self.generator, self.name = cluster, scratch, generator, name
        # With a hole that covers one object, and a ragged end.
        self.model = bytearray(generator.randbytes(5 * MIB) + bytes(8 * MIB))
        self.model += generator.randbytes(3 * MIB + 1536)
        self.source = scratch / "source"
        self.source.write_bytes(self.model)

    def rbd(self, *words):
        return self.cluster.run("rbd", *words).stdout

    def scribble(self, count, name=None):
        with self.cluster.image(name or self.name) as image:
            for _ in range(count):
                limit = self.generator.choice((100, 5000, 70 * KIB, 600 * KIB))
                data = self.generator.randbytes(self.generator.randint(1, limit))
                offset = self.generator.randrange(len(self.model) - len(data))
                image.write(data, offset)
                self.model[offset:offset + len(data)] = data

    def assert_holds(self, expected=None, name=None):
        target = self.scratch / "exported"
        target.unlink(missing_ok=True)
        self.rbd("export", name or self.name, target)
        assert digests(target.read_bytes()) == digests(expected or self.model)

    def assert_every_copy_holds(self):
        for osd in (1, 2, 0):
            with pgs.served_by(self.cluster, osd):
                self.assert_holds()

    def objects(self):
        prefix = json.loads(self.rbd("info", "--format=json", self.name))["block_name_prefix"]
        names = self.cluster.run("rados", "-p", "rbd", "ls").stdout.split()
        return sorted(int(name[-16:], 16) for name in names if name.startswith(prefix + "."))


@pytest.fixture
def disk(hybrid, scratch, generator, request):
    made = Disk(hybrid, scratch, generator, request.node.name)
    made.rbd("import", made.source, made.name)
    return made


def test_pool_has_an_ssd_primary_and_hdd_backups_on_three_hosts(hybrid):
    nodes = hybrid.monitor("osd tree")["nodes"]
    hosts = {tuple(node["children"]) for node in nodes if node["type"] == "host"}
    assert hosts == {(0,), (1,), (2,)}
    classes = {node["id"]: node["device_class"] for node in nodes if node["type"] == "osd"}
    assert classes == {0: "ssd", 1: "hdd", 2: "hdd"}
    assert {tuple(pg["acting"]) for pg in pgs.reports(hybrid)} <= {(0, 1, 2), (0, 2, 1)}
    assert [osd["osd_objectstore"] for osd in hybrid.monitor("osd metadata")] == ["tandemstore"] * 3


def test_import_and_export(disk):
    disk.assert_holds()
    assert disk.objects() == [0, 1, 3, 4]


def test_unaligned_writes(disk):
    disk.scribble(300)
    with disk.cluster.image(disk.name) as image:
        image.write(b"across two objects", 4 * MIB - 7)
        disk.model[4 * MIB - 7:4 * MIB + 11] = b"across two objects"
    disk.assert_every_copy_holds()


def test_discard(disk):
    disk.scribble(30)
    ranges = [(0, 4 * MIB), (4 * MIB + 128 * KIB, 256 * KIB), (14 * MIB, 2 * MIB)]
    with disk.cluster.image(disk.name) as image:
        for offset, length in ranges:
            image.discard(offset, length)
            disk.model[offset:offset + length] = bytes(length)
        image.write_zeroes(13 * MIB + 3, 9999)
        disk.model[13 * MIB + 3:13 * MIB + 10002] = bytes(9999)
    disk.assert_holds()
    assert 0 not in disk.objects()


def test_resize_does_not_bring_old_data_back(disk):
    disk.scribble(30)
    small = 4 * MIB + 4608
    disk.rbd("resize", "--allow-shrink", f"--size={small}B", disk.name)
    disk.assert_holds(disk.model[:small])
    disk.rbd("resize", "--size=20M", disk.name)
    disk.assert_holds(disk.model[:small].ljust(20 * MIB, b"\0"))


def test_snapshots_and_rollback(disk):
    snapshots = {}
    for name in ("first", "second", "third"):
        disk.rbd("snap", "create", f"{disk.name}@{name}")
        snapshots[name] = bytes(disk.model)
        disk.scribble(30)
    disk.rbd("snap", "rm", f"{disk.name}@second")
    disk.assert_holds()
    disk.rbd("snap", "rollback", f"{disk.name}@first")
    disk.model[:] = snapshots["first"]
    disk.scribble(10)
    disk.assert_holds()
    for name in ("first", "third"):
        disk.assert_holds(snapshots[name], f"{disk.name}@{name}")


def test_clone_and_flatten(disk):
    base, parent = f"{disk.name}@base", bytes(disk.model)
    disk.rbd("snap", "create", base)
    disk.rbd("snap", "protect", base)
    disk.rbd("clone", base, "child")
    disk.scribble(3, "child")
    disk.assert_holds(name="child")
    disk.assert_holds(parent)

    disk.rbd("flatten", "child")
    disk.rbd("snap", "unprotect", base)
    disk.rbd("snap", "purge", disk.name)
    disk.rbd("rm", disk.name)
    disk.assert_holds(name="child")


def test_object_map_follows_the_objects(disk):
    def state():
        info = json.loads(disk.rbd("info", "--format=json", disk.name))
        assert {"object-map", "fast-diff"} <= set(info["features"])
        assert info["flags"] == []
        extents = json.loads(disk.rbd("diff", "--whole-object", "--format=json", disk.name))
        return [extent["offset"] // (4 * MIB) for extent in extents]

    with disk.cluster.image(disk.name) as image:
        image.write(b"new", 9 * MIB)
        image.discard(0, 4 * MIB)
    disk.rbd("object-map", "check", disk.name)
    assert state() == disk.objects() == [1, 2, 3, 4]
    disk.rbd("object-map", "rebuild", disk.name)
    assert state() == [1, 2, 3, 4]


def test_exclusive_lock_is_handed_over(disk):
    with disk.cluster.image(disk.name) as image:
        assert image.features() & rbd.RBD_FEATURE_EXCLUSIVE_LOCK
        for turn in range(3):
            offset = turn * 6000
            image.write(b"a" * 4000, offset)
            assert image.is_exclusive_lock_owner()
            write = f"write -P {ord('b')} {offset + 2000} 3000"
            disk.cluster.run("qemu-io", "-f", "raw", "-c", write, f"rbd:rbd/{disk.name}")
            assert not image.is_exclusive_lock_owner()
            disk.model[offset:offset + 5000] = b"a" * 2000 + b"b" * 3000
    disk.assert_holds()


def test_qemu_img_converts_both_ways(disk, scratch):
    def qemu_img(*words):
        disk.cluster.run("qemu-img", *words)

    qemu_img("convert", "-f", "raw", "-O", "qcow2", f"rbd:rbd/{disk.name}", scratch / "disk.qcow2")
    qemu_img("convert", "-f", "qcow2", "-O", "raw", scratch / "disk.qcow2", "rbd:rbd/converted")
    qemu_img("compare", "-f", "raw", "-F", "raw", disk.source, "rbd:rbd/converted")
    disk.assert_holds(name="converted")


@pytest.mark.parametrize(
    "pattern, sizes, total",
    [("randwrite", "4k-4k", 8), ("randwrite", "512-192k", 48), ("write", "1m-4m", 64)],
)
def test_fio_verifies(hybrid, scratch, pattern, sizes, total):
    hybrid.run("rbd", "create", f"--size={total}M", sizes)
    job = dict(
        name="verify", ioengine="rbd", pool="rbd", rbdname=sizes, rw=pattern, bsrange=sizes,
        iodepth=16, verify="crc32c", verify_fatal=1, output="report.json",
    )
    hybrid.run(
        "fio", "--output-format=json", *(f"--{key}={value}" for key, value in job.items()),
        cwd=scratch, env=hybrid.environment | {"CEPH_ARGS": "--rbd-cache=false"},
    )
    (report,) = json.loads((scratch / "report.json").read_text())["jobs"]
    assert report["error"] == 0
    assert report["read"]["io_bytes"] == report["write"]["io_bytes"] >= total * MIB * 0.9


def test_small_writes_reach_no_hdd_before_their_acknowledgement(hybrid, disk):
    def increase_on_backups(writes, advice=0):
        before = [hybrid.admin_socket(osd, "tandem", "metrics") for osd in (1, 2)]
        with hybrid.image(disk.name) as image:
            for offset, length in writes:
                image.write(disk.generator.randbytes(length), offset, advice)
        after = [hybrid.admin_socket(osd, "tandem", "metrics") for osd in (1, 2)]
        return [{name: new[name] - old[name] for name in old} for old, new in zip(before, after)]

    disk.rbd("snap", "create", f"{disk.name}@shared")
    # Into data that a snapshot shares, a hole in an object, and an object that does not exist.
    small = [
        (base + turn * 128 * KIB + skew, length)
        for base in (0, 12 * MIB, 8 * MIB)
        for turn, length in enumerate((1, 512, 4 * KIB, 5000, 32 * KIB, 64 * KIB))
        for skew in (0, 777)
    ]
    for increase in increase_on_backups(small):
        assert increase["journal_writes"] >= len(small)
        assert increase["commit_data_writes"] == 0
        assert increase["commit_data_reads"] == 0
    for osd in (1, 2):
        hybrid.tell(osd, "tandem drain")
    for increase in increase_on_backups([(1 * MIB, 256 * KIB), (2 * MIB, 2 * MIB)]):
        assert (increase["journal_writes"] > 0, increase["commit_data_writes"]) == (True, 0)
    for increase in increase_on_backups([(2 * MIB, 2 * MIB)], SEQUENTIAL):
        assert increase["commit_data_writes"] > 0
        assert increase["commit_data_write_bytes"] >= 2 * MIB


def test_thrashers_workload_notices_one_wrong_byte(hybrid):
    with Workload(hybrid, seed=1, requests_per_second=1000) as workload:
        pgs.wait_for(hybrid, "the load", lambda: workload.counts().get("writes", 0) >= 100)
    workload.verify_all()
    with hybrid.image("thrashed") as image:
        image.write(bytes([image.read(12345, 1)[0] ^ 1]), 12345)
    with pytest.raises(WrongData, match="at byte 12345"):
        workload.verify_all()
