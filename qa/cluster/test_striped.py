"""OSDs on several data devices."""

from harness import devices, osds, pgs
from harness.load import Load
from harness.system import GIB, KIB, MIB, sparse_file


def add_striped(cluster, scratch, name, count, *options):
    first, *rest = [sparse_file(scratch / f"{name}{i}", 1 * GIB) for i in range(count)]
    osds.add_tandemstore(cluster, first, *(f"--data={path}" for path in rest), *options)
    return [first, *rest]


def test_striped_osds_serve_an_image_and_need_every_member(empty, scratch, generator):
    cluster = empty
    journal = sparse_file(scratch / "journal", 256 * MIB)
    members = add_striped(cluster, scratch, "ssd", 3, "--segment-width=2", "--stripe-unit=64K")
    members += add_striped(cluster, scratch, "hdd", 4, "--journal", journal)
    members += add_striped(cluster, scratch, "bare", 2, "--class=hdd")
    osds.start(cluster, 0, 1, 2)
    cluster.create_pool("rbd", 8)
    pgs.wait_clean(cluster)

    found = cluster.monitor("osd metadata")
    assert [
        tuple(osd[f"tandemstore_{key}"] for key in ("shape", "segment_width", "stripe_unit"))
        for osd in found
    ] == [
        ("ssd+striped", "2", str(64 * KIB)),
        ("hdd+striped+journal", "4", str(1 * MIB)),
        ("hdd+striped", "2", str(2 * MIB)),
    ]
    assert found[0]["tandemstore_data3_path"] == str(members[2])

    content = generator.randbytes(32 * MIB)
    before = [path.stat().st_blocks for path in members]
    cluster.run("rbd", "create", "--size=32M", "stream")
    cluster.run("rbd", "create", "--size=16M", "disk")
    with cluster.image("stream") as stream, cluster.image("disk") as disk:
        stream.write(content, 0)
        stream.flush()
        for path, blocks in zip(members, before):
            assert (path.stat().st_blocks - blocks) * 512 >= 4 * MIB, path

        with Load(disk, 1) as load:
            pgs.wait_for(cluster, "the load", lambda: load.acknowledged >= 1000)
            osds.kill(cluster, 0, 1, 2)
            link = osds.data_directory(cluster, 0) / "block.data2"
            try:
                link.unlink()
                untouched = [devices.fingerprint(path) for path in members[:3]]
                assert "data device 2 of 3 is missing" in osds.start_in_vain(cluster, 0)
                assert [devices.fingerprint(path) for path in members[:3]] == untouched
            finally:
                link.symlink_to(members[1])
                osds.start(cluster, 0, 1, 2)
        pgs.wait_clean(cluster)
        for osd in (0, 1, 2):
            with pgs.served_by(cluster, osd):
                assert stream.read(0, len(content)) == content
                assert load.wrong_lanes(disk.read(0, 16 * MIB)) == []
    pgs.assert_consistent(cluster)
