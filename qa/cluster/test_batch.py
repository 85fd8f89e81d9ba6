"""Several HDDs on one SSD, and a disk that is replaced under its OSD's id."""

import json

import pytest

from harness import osds, pgs
from harness.devices import fingerprint
from harness.objects import Objects
from harness.system import GIB, MIB, loop_device, sparse_file


def refusal(cluster, *words, **options):
    result = cluster.tandem(*words, check=False, **options)
    assert result.returncode == 1, result.stdout
    return result.stderr


def destroy(cluster, osd):
    cluster.monitor("osd destroy-actual", id=osd, yes_i_really_mean_it=True)


@pytest.fixture
def ssd(loop_devices, scratch):
    with loop_device(sparse_file(scratch / "ssd", GIB), "--partscan") as device:
        yield device


def test_hdds_share_an_ssd_and_one_is_replaced_alone(ssd, empty, scratch, generator):
    cluster = empty
    hdds = [sparse_file(scratch / f"hdd{number}", GIB) for number in range(4)]
    batch = ["batch", "--journal", ssd, *(f"--data={hdd}" for hdd in hdds[:3])]
    before = [fingerprint(path) for path in (scratch / "ssd", *hdds)]
    plan = json.loads(cluster.tandem(*batch, "--report", "--format=json").stdout)
    assert [(osd["data"], osd["journal_bytes"]) for osd in plan] == [
        (str(hdd), 340 * MIB) for hdd in hdds[:3]
    ]
    assert "too small for 4 journals" in refusal(cluster, *batch, "--slots=4", "--yes")
    assert "only 2 free slots" in refusal(cluster, *batch, "--slots=2", "--yes")
    assert "nothing was written" in refusal(cluster, *batch, input="no\n")
    assert [fingerprint(path) for path in (scratch / "ssd", *hdds)] == before

    assert cluster.tandem(*batch, input="yes\n").stdout.split() == ["0", "1", "2"]
    osds.start(cluster, 0, 1, 2)
    cluster.create_pool("objects", 8)
    objects = Objects(cluster, "objects", generator)
    objects.write(50)
    replacement = ["batch", "--journal", ssd, "--data", hdds[3], "--osd-id=1", "--yes"]
    assert "only 0 free slots" in refusal(cluster, *replacement)

    slot = osds.device(cluster, 1, "block.journal")
    others = [osds.pid(cluster, osd) for osd in (0, 2)]
    osds.kill(cluster, 1)
    hdds[1].unlink()
    destroy(cluster, 1)
    cluster.tandem("zap", "--osd=1", "--yes", "--device", slot)
    assert cluster.tandem(*replacement).stdout == "1\n"
    assert osds.device(cluster, 1, "block.journal") == slot
    osds.start(cluster, 1)
    pgs.assert_consistent(cluster)
    with pgs.served_by(cluster, 1):
        assert objects.wrong() == []
    assert [osds.pid(cluster, osd) for osd in (0, 2)] == others


def test_id_is_taken_only_from_a_destroyed_osd_and_kept_after_a_failure(empty, scratch):
    cluster = empty
    old, new = (sparse_file(scratch / name, 256 * MIB) for name in ("old", "new"))
    osds.add_tandemstore(cluster, old)
    cluster.monitor("osd crush add", id=0, weight=2.0, args=["root=default", "host=a"])
    prepare = ["prepare", "--data", new, "--osd-id=0"]
    assert "ceph osd destroy 0" in refusal(cluster, *prepare)
    destroy(cluster, 0)
    assert "tandem zap --osd 0" in refusal(cluster, *prepare)
    cluster.tandem("zap", "--osd=0", "--yes", "--device", old)

    broken = scratch / "bin/ceph-osd"
    broken.parent.mkdir()
    broken.symlink_to("/bin/false")
    variables = cluster.environment | {"PATH": f"{broken.parent}:{cluster.environment['PATH']}"}
    assert "ceph-osd failed" in refusal(cluster, *prepare, env=variables)
    assert "destroyed" in osds.states(cluster)[0]["state"]

    assert cluster.tandem(*prepare).stdout == "0\n"
    (node,) = (node for node in cluster.monitor("osd tree")["nodes"] if node["id"] == 0)
    assert node["crush_weight"] == 2


def test_files_are_neither_split_nor_encrypted(shared_empty, scratch):
    hdd, ssd = (sparse_file(scratch / name, GIB) for name in ("hdd", "ssd"))
    assert "not a whole disk" in refusal(shared_empty, "batch", "--data", hdd, "--journal", ssd)
    assert "only block devices" in refusal(shared_empty, "prepare", "--data", hdd, "--dmcrypt")
    assert osds.states(shared_empty) == {}
