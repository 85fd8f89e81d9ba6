"""A real OSD that writes its disk in zones. `qa/guest` has the kernel's own zoned device."""

import json

from harness import osds, pgs
from harness.load import Load
from harness.system import MIB, sparse_file


def test_only_copy_is_overwritten_until_bands_are_cleaned_and_survives_kills(
    empty, scratch, generator
):
    cluster = empty
    journal = sparse_file(scratch / "journal", 256 * MIB)
    options = ("--zone-size=4M", "--journal", journal, "--journal-size=8M")
    osds.add_tandemstore(cluster, sparse_file(scratch / "hdd", 256 * MIB), *options)
    status = json.loads(cluster.tandem("status", 0, "--format=json").stdout)
    assert status["shape"] == "hdd+shingled+journal"
    assert "cannot be changed" in cluster.tandem("detach", 0, "--journal", check=False).stderr
    osds.start(cluster, 0)
    cluster.create_lone_pool("rbd")
    cluster.run("rbd", "create", "--size=16M", "disk")
    cluster.run("rbd", "create", "--size=120M", "filler")

    def cleaned():
        for _ in range(50):
            filler.write(piece, generator.randrange(120 * MIB // len(piece)) * len(piece))
        return cluster.tell(0, "tandem metrics")["cleaned_bands"] >= 3

    piece = generator.randbytes(MIB // 4)
    with cluster.image("disk") as disk, cluster.image("filler") as filler:
        for _ in range(2):
            with Load(disk, generator.getrandbits(32)) as load:
                pgs.wait_for(cluster, "cleaning", cleaned)
                osds.kill(cluster, 0)
                osds.start(cluster, 0)
            assert load.wrong_lanes(disk.read(0, 16 * MIB)) == []
    osds.kill(cluster, 0)
    osds.objectstore_tool(cluster, 0, "--op", "fsck-deep")
