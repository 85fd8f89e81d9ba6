"""An OSD with parity. It holds the only copy, so Ceph cannot make up for it."""

import pytest

from harness import devices, osds, pgs
from harness.load import Load
from harness.system import MIB, sparse_file

WARNING = "TANDEM_ARRAY_DEGRADED"


class Array:
    def __init__(self, cluster, scratch):
        self.cluster = cluster
        self.scratch = scratch
        self.ssds = [self.blank(f"ssd{i}") for i in range(6)]
        self.logs = [self.blank(f"log{i}") for i in range(2)]
        options = [f"--data={path}" for path in self.ssds[1:]]
        options += [f"--parity-log={path}" for path in self.logs]
        osds.add_tandemstore(cluster, self.ssds[0], "--parity=2", *options)
        self.directory = osds.data_directory(cluster, 0)
        osds.start(cluster, 0)
        cluster.create_lone_pool("rbd")
        pgs.wait_clean(cluster)

    def blank(self, name):
        return sparse_file(self.scratch / name, 256 * MIB)

    def metric(self, name):
        return self.cluster.tell(0, "tandem metrics")[name]

    def warning(self):
        check = self.cluster.monitor("health", detail="detail")["checks"].get(WARNING)
        return check["detail"][0]["message"] if check else ""

    def wait_for(self, what, condition):
        pgs.wait_for(self.cluster, what, condition)

    def replace(self, *options, **more):
        return self.cluster.tandem("replace", self.directory, *options, **more)

    def refusal(self, *options):
        result = self.replace(*options, check=False)
        assert result.returncode == 1
        return result.stderr


@pytest.fixture
def array(empty, scratch):
    return Array(empty, scratch)


def test_array_loses_two_ssds_is_rebuilt_and_loses_two_others(array, generator):
    cluster = array.cluster
    (metadata,) = cluster.monitor("osd metadata")
    assert (metadata["tandemstore_shape"], metadata["tandemstore_array"]) == ("ssd+parity", "4+2")
    assert metadata["tandemstore_parity_log2_path"] == str(array.logs[1])

    content = generator.randbytes(64 * MIB)
    cluster.run("rbd", "create", "--size=64M", "stream")
    cluster.run("rbd", "create", "--size=16M", "disk")
    with cluster.image("stream") as stream, cluster.image("disk") as disk:
        stream.write(content, 0)

        def lose_under_load(*lost):
            with Load(disk, generator.getrandbits(32)) as load:
                array.wait_for("the load", lambda: load.acknowledged >= 500)
                array.wait_for("logged blocks", lambda: array.metric("logged_blocks") > 0)
                osds.kill(cluster, 0)
                for path in lost:
                    path.unlink()
                osds.start(cluster, 0)
                enough = load.acknowledged + 500
                array.wait_for("writes while degraded", lambda: load.acknowledged >= enough)
            assert stream.read(0, len(content)) == content
            assert load.wrong_lanes(disk.read(0, 16 * MIB)) == []
            assert array.metric("computed_blocks") > 0

        lose_under_load(array.ssds[0], array.ssds[3])
        array.wait_for("the warning", lambda: "data device 1 and data device 4" in array.warning())

        with Load(disk, 1) as load:
            new = array.blank("new0")
            assert "block for data device 1, block.data4 for" in array.refusal("--with", new)
            assert "still lacks 1" in array.replace("--with", new, "--member=block").stdout
            printed = array.replace("--with", array.blank("new3")).stdout
        assert printed.startswith("block.data4 is now") and printed.endswith("array is whole\n")
        assert load.wrong_lanes(disk.read(0, 16 * MIB)) == []
        array.wait_for("the warning to end", lambda: not array.warning())

        lose_under_load(array.ssds[1], array.ssds[4])
    pgs.assert_consistent(cluster)

    osds.kill(cluster, 0)
    assert osds.objectstore_tool(cluster, 0, "--op", "fsck-deep").returncode == 0
    array.logs[0].unlink()
    rest = [path for path in array.scratch.iterdir() if path.is_file()]
    untouched = [devices.fingerprint(path) for path in rest]
    assert "data device 2, data device 5 and parity log 1" in osds.start_in_vain(cluster, 0)
    assert [devices.fingerprint(path) for path in rest] == untouched


def test_members_fail_return_and_are_replaced(array, generator):
    cluster = array.cluster
    content = generator.randbytes(32 * MIB)
    with cluster.client.open_ioctx("rbd") as pool:
        pool.write_full("large", content)
        pool.write_full("small", content[:4096])
        array.wait_for("an idle parity commit", lambda: array.metric("logged_blocks") == 0)
        pool.write_full("small", content[:4096])
        cluster.tell(0, "tandem commit-parity")
        assert array.metric("logged_blocks") == 0

        assert "no device of the array is lost" in array.refusal("--with", array.blank("spare"))
        assert "no member 'x'" in array.refusal("--with", array.scratch / "spare", "--member=x")
        refusal = array.refusal("--with", array.ssds[1], "--member=block")
        assert "this array's block.data2" in refusal

        # A flipped bit is repaired in place.
        needle = content[20 * MIB:20 * MIB + 32]
        assert sum(devices.damage(path, needle) for path in array.ssds) == 1
        assert pool.read("large", len(content)) == content
        assert array.metric("repaired_blocks") == 1

        # One that is away for a while catches up on little, under another name.
        osds.kill(cluster, 0)
        moved = array.ssds[2].rename(array.scratch / "moved")
        osds.start(cluster, 0)
        pool.write_full("later", content[:MIB])
        assert "array is whole" in array.replace("--with", moved).stdout
        assert 0 < array.metric("rebuild_bytes") <= 4 * MIB

        # A stopped OSD is rebuilt by the command itself.
        osds.kill(cluster, 0)
        array.replace("--with", array.scratch / "spare", "--member=block.parity")
        array.replace("--with", array.blank("new"), "--member=block.data6", "--no-wait")
        assert "array is whole" in array.replace().stdout
        assert "holds another OSD" in array.refusal("--with", array.ssds[5], "--member=block")
        array.ssds[0].unlink()
        array.ssds[1].write_bytes(b"")
        osds.start(cluster, 0)
        assert pool.read("large", len(content)) == content
        assert pool.read("later", MIB) == content[:MIB]
        last = array.blank("last")
        assert "needs parity log 2" in array.refusal("--with", last, "--member=block.parity2")

        # After a reboot, the link of a lost device leads to a sound one.
        osds.kill(cluster, 0)
        (array.directory / "block").unlink()
        (array.directory / "block.data4").rename(array.directory / "block")
        assert "block.data4 for data device 1" in array.refusal("--with", last)
        assert "still lacks 1" in array.replace("--with", last, "--member=block.data4").stdout
