"""kill -9 of every OSD under load."""

import json

from harness import osds, pgs
from harness.load import Load
from harness.system import GIB, MIB, sparse_file

IMAGE_BYTES = 16 * MIB
OBJECT_BYTES = 8 * MIB


def read_offline(cluster, osd, prefix, scratch):
    """The image as one stopped OSD has it, before any peer could help."""
    content = bytearray(IMAGE_BYTES)
    for line in osds.objectstore_tool(cluster, osd, "--op", "list").stdout.splitlines():
        name = json.loads(line)[1]["oid"]
        if name.startswith(prefix + "."):
            (scratch / "object").unlink(missing_ok=True)
            osds.objectstore_tool(cluster, osd, line, "get-bytes", scratch / "object")
            data = (scratch / "object").read_bytes()
            offset = int(name[-16:], 16) * OBJECT_BYTES
            content[offset:offset + len(data)] = data
    return bytes(content)


def test_acknowledged_writes_survive_on_every_copy(empty, scratch):
    cluster = empty
    members = [osds.add_tandemstore(cluster, sparse_file(scratch / "ssd", 1 * GIB))]
    # One journal is so small that it wraps, and is being replayed when the kill comes.
    for size in ("16M", "128M"):
        data = sparse_file(scratch / f"hdd{size}", 1 * GIB)
        journal = sparse_file(scratch / f"journal{size}", 256 * MIB)
        options = ("--journal", journal, "--journal-size", size)
        members.append(osds.add_tandemstore(cluster, data, *options))
    osds.start(cluster, *members)
    cluster.create_pool("rbd", 4)
    cluster.run("rbd", "create", f"--size={IMAGE_BYTES}B", f"--object-size={OBJECT_BYTES}", "disk")

    with cluster.image("disk") as image:
        for seed, writes in enumerate((300, 3000)):
            with Load(image, seed) as load:
                pgs.wait_for(cluster, "the load", lambda: load.acknowledged >= writes)
                replayed = cluster.tell(members[1], "tandem metrics")["replay_writes"]
                osds.kill(cluster, *members)
                load.stop()
                try:
                    for osd in members:
                        copy = read_offline(cluster, osd, image.block_name_prefix(), scratch)
                        assert load.wrong_lanes(copy) == [], f"on the stopped osd.{osd}"
                finally:
                    osds.start(cluster, *members)
            pgs.wait_clean(cluster)
            for osd in members:
                with pgs.served_by(cluster, osd):
                    assert load.wrong_lanes(image.read(0, IMAGE_BYTES)) == [], f"on osd.{osd}"
    assert replayed > 0
    pgs.assert_consistent(cluster)
