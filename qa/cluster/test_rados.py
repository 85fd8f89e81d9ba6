"""Objects, omap, attributes, erasure coding and changes of the PG count."""

import pytest
import rados

from harness import osds, pgs
from harness.load import Load
from harness.objects import Objects
from harness.system import KIB, MIB


def test_omap_and_xattrs(hybrid, scratch, generator):
    def tool(*words, **options):
        return hybrid.run("rados", "-p", "rbd", *words, **options)

    def fetch(*words):
        tool(*words, scratch / "value")
        return (scratch / "value").read_bytes()

    many = {f"key{index:05}": generator.randbytes(index % 300) for index in range(3000)}
    with hybrid.client.open_ioctx("rbd") as context, rados.WriteOpCtx() as operation:
        context.set_omap(operation, tuple(many), tuple(many.values()))
        context.operate_write_op(operation, "thing")
    tool("setomapheader", "thing", "the header")
    tool("setomapval", "thing", "key00007", "replaced")
    tool("rmomapkey", "thing", "key00008")
    tool("setxattr", "thing", "small", "value")
    tool("setxattr", "thing", "large", input="x" * 40000)
    tool("setxattr", "thing", "gone", "soon")
    tool("rmxattr", "thing", "gone")

    for osd in (1, 0):
        with pgs.served_by(hybrid, osd):
            assert tool("listomapkeys", "thing").stdout.split() == sorted(set(many) - {"key00008"})
            assert fetch("getomapval", "thing", "key00007") == b"replaced"
            assert fetch("getomapval", "thing", "key02999") == many["key02999"]
            assert fetch("getomapheader", "thing") == b"the header"
            assert tool("listxattr", "thing").stdout.split() == ["large", "small"]
            assert tool("getxattr", "thing", "large").stdout == "x" * 40000
            assert tool("getxattr", "thing", "gone", check=False).returncode != 0

    tool("clearomap", "thing")
    assert tool("listomapkeys", "thing").stdout == ""
    assert tool("getxattr", "thing", "small").stdout == "value"


def test_erasure_coded_pool_survives_a_lost_shard(hybrid, pool, scratch, generator):
    hybrid.monitor("osd erasure-code-profile set", name="k2m1", profile=["k=2", "m=1"])
    hybrid.create_pool(pool, 2, pool_type="erasure", erasure_code_profile="k2m1")
    hybrid.set_pool(pool, min_size=2)
    pgs.wait_clean(hybrid)
    contents = {}

    def put(*sizes):
        for size in sizes:
            contents[f"size{size}"] = generator.randbytes(size)
            (scratch / "in").write_bytes(contents[f"size{size}"])
            hybrid.run("rados", "-p", pool, "put", f"size{size}", scratch / "in")

    def wrong():
        with hybrid.client.open_ioctx(pool) as context:
            return [name for name, data in contents.items() if context.read(name, 10 * MIB) != data]

    put(1, 8 * KIB, 100_001, 9 * MIB + 5)
    put(100_001)
    assert wrong() == []
    osds.kill(hybrid, 0)
    put(8 * KIB, 3 * MIB)
    assert wrong() == []
    osds.start(hybrid, 0)
    pgs.assert_consistent(hybrid, pool)
    assert wrong() == []


def test_overwrites_on_an_erasure_coded_pool_need_the_monitors_leave(hybrid, pool, generator):
    hybrid.monitor("osd erasure-code-profile set", name="k2m1", profile=["k=2", "m=1"])
    hybrid.create_pool(pool, 2, pool_type="erasure", erasure_code_profile="k2m1")
    pgs.wait_clean(hybrid)
    with pytest.raises(OSError, match="bluestore"):
        hybrid.set_pool(pool, allow_ec_overwrites="true")
    option = "mon_debug_no_require_bluestore_for_ec_overwrites"
    hybrid.run("ceph", "config", "set", "mon", option, "true")
    hybrid.run("ceph", "osd", "pool", "set", pool, "allow_ec_overwrites", "true")
    hybrid.set_pool(pool, min_size=2)
    hybrid.run("rbd", "create", "--size=8M", "--data-pool", pool, "coded")
    with hybrid.image("coded") as disk:
        with Load(disk, generator.getrandbits(32)) as load:
            pgs.wait_for(hybrid, "the load", lambda: load.acknowledged >= 300)
            osds.kill(hybrid, 1)
            pgs.wait_for(hybrid, "the load", lambda: load.acknowledged >= 600)
            osds.start(hybrid, 1)
        pgs.assert_consistent(hybrid, pool)
        assert load.wrong_lanes(disk.read(0, 8 * MIB)) == []
    hybrid.run("rbd", "rm", "coded")


def test_pgs_split_and_merge(hybrid, pool, generator):
    hybrid.create_hybrid_pool(pool, 2)
    objects = Objects(hybrid, pool, generator)
    objects.write(150)
    for count in (5, 2):
        hybrid.set_pool(pool, pg_num=count)
        objects.write(50)
        pgs.wait_clean(hybrid)
        assert len(pgs.reports(hybrid, pool)) == count
        assert objects.wrong() == []
        pgs.assert_consistent(hybrid, pool)
    osds.kill(hybrid, 0, 1, 2)
    osds.start(hybrid, 0, 1, 2)
    assert objects.wrong() == []
    pgs.assert_consistent(hybrid, pool)


def test_what_an_operator_sees(hybrid, pool, generator):
    def stats():
        pools = hybrid.monitor("df", detail="detail")["pools"]
        return {entry["name"]: entry["stats"] for entry in pools}.get(pool, {})

    hybrid.create_hybrid_pool(pool, 1)
    with hybrid.client.open_ioctx(pool) as context:
        context.write("sparse", generator.randbytes(1 * MIB), 3 * MIB)
    pgs.wait_for(hybrid, "ceph df", lambda: stats().get("data_bytes_used") == 3 * MIB)
    assert stats()["stored_data"] == 1 * MIB

    shapes = [osd["tandemstore_shape"] for osd in hybrid.monitor("osd metadata")]
    assert shapes == ["ssd", "hdd+journal", "hdd+journal"]
    assert "tandemstore: version" in (hybrid.directory / "log/osd.1.log").read_text()
    pgs.wait_for(
        hybrid, "perf dump", lambda: hybrid.tell(1, "perf dump")["tandemstore"]["transactions"] > 0
    )
    bench = hybrid.tell(1, "bench", count=1 * MIB, size=4 * KIB)
    assert bench["bytes_written"] == 1 * MIB
    hybrid.tell(1, "compact")


def test_osd_runs_as_a_daemon(hybrid):
    """It forks after the plug-in has loaded, which no thread would survive."""
    osds.stop(hybrid, 1)
    hybrid.tandem("run", "ceph-osd", "-i", 1)
    pgs.wait_for(hybrid, "the OSD", lambda: osds.states(hybrid)[1]["up"])
    with pgs.served_by(hybrid, 1), hybrid.client.open_ioctx("rbd") as context:
        context.write_full("daemon", b"content")
        assert context.read("daemon") == b"content"
