"""An OSD with an SSD cache. It holds the only copy, so Ceph cannot make up for it."""

from harness import osds, pgs
from harness.load import Load
from harness.system import GIB, KIB, MIB, sparse_file

CACHE_BYTES = 4 * MIB
IMAGE_BYTES = 32 * MIB


def test_cached_osd_stays_whole_and_warm_through_kills_and_modes(empty, scratch, generator):
    cluster = empty
    hdd, ssd = sparse_file(scratch / "hdd", 1 * GIB), sparse_file(scratch / "ssd", 256 * MIB)
    sizes = (f"--cache-size={CACHE_BYTES}", "--journal-size=4M", "--set=replay_after_idle=never")
    osds.add_tandemstore(cluster, hdd, "--cache", ssd, *sizes)
    osds.start(cluster, 0)
    cluster.create_lone_pool("rbd")
    pgs.wait_clean(cluster)
    (metadata,) = cluster.monitor("osd metadata")
    assert metadata["tandemstore_shape"] == "hdd+cache"
    assert metadata["tandemstore_cache_path"] == str(ssd)

    def metric(name):
        return cluster.tell(0, "tandem metrics")[name]

    def cache(*options, **more):
        return cluster.tandem("cache", osds.data_directory(cluster, 0), *options, **more)

    cluster.run("rbd", "create", f"--size={IMAGE_BYTES // MIB}M", "disk")
    with cluster.image("disk") as disk:
        disk.write(generator.randbytes(IMAGE_BYTES), 0)
        evictions = 0
        for mode in ("writeback", "writethrough", "writeback", "passthrough", "writeback"):
            with Load(disk, generator.getrandbits(32)) as load:
                cache("--mode", mode)
                pgs.wait_for(cluster, "the load", lambda: load.acknowledged >= 1500)
                evictions += metric("cache_evictions")
                osds.kill(cluster, 0)
                osds.start(cluster, 0)
                assert cluster.monitor("osd metadata")[0]["tandemstore_cache_mode"] == mode
                assert metric("cache_used_bytes") > 0 or mode == "passthrough"
            assert load.wrong_lanes(disk.read(0, IMAGE_BYTES)) == []

        assert evictions > 0
        assert "all that was dirty is on the HDD" in cache("--flush").stdout
        cached = metric("cache_used_bytes")
        osds.kill(cluster, 0)
        assert osds.objectstore_tool(cluster, 0, "--op", "fsck-deep").returncode == 0
        assert "none of writeback" in cache("--mode=fast", check=False).stderr
        osds.start(cluster, 0)
        assert metric("cache_recovered_blocks") * 4096 < cached / 10
        assert metric("cache_used_bytes") > cached * 0.9

        # After a flush the HDD alone has it all.
        osds.kill(cluster, 0)
        cache("--mode=passthrough", "--flush")
        with open(ssd, "r+b") as device:
            device.seek(256 * MIB - CACHE_BYTES + 128 * KIB)  # After its bit-tree.
            device.write(bytes(CACHE_BYTES - 128 * KIB))
        osds.start(cluster, 0)
        assert load.wrong_lanes(disk.read(0, IMAGE_BYTES)) == []
    pgs.assert_consistent(cluster)
