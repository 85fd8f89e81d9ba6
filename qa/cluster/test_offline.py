"""ceph-objectstore-tool on killed OSDs, with a BlueStore OSD of the same PGs as the reference."""

import json
import random
import shutil

import pytest

from harness import devices, osds, pgs
from harness.objects import Objects
from harness.system import GIB, KIB, MIB, run, sparse_file

SSD, HDD, BLUE = 0, 1, 2
PGS = ["1.0", "1.1"]
# In the object "marked": too large for a journal, and found nowhere else on a device.
MARKED = random.Random("marked").randbytes(1280 * KIB)

on_both_shapes = pytest.mark.parametrize("osd", [SSD, HDD], ids=["ssd", "hdd"])


@pytest.fixture(scope="module")
def objects(shared_empty):
    cluster = shared_empty
    files = cluster.directory / "devices"
    # A larger log would take the marked object too, which is to be damaged on the HDD.
    journal = ("--journal", sparse_file(files / "journal", 256 * MIB), "--journal-size=64M")
    osds.add_tandemstore(cluster, sparse_file(files / "ssd", 2 * GIB))
    osds.add_tandemstore(cluster, sparse_file(files / "hdd", 2 * GIB), *journal)
    osds.add_bluestore(cluster, sparse_file(files / "blue", 2 * GIB))
    osds.start(cluster, SSD, HDD, BLUE)
    cluster.create_pool("objects", len(PGS))
    pgs.wait_clean(cluster)
    made = Objects(cluster, "objects", random.Random("offline"))
    made.put("marked", MARKED)
    made.write(30)
    cluster.monitor("osd pool mksnap", pool="objects", snap="snap")
    cluster.client.wait_for_latest_osdmap()
    made.write(30)
    # With writes still in the journal, so that the tool has to recover them.
    osds.kill(cluster, SSD, HDD, BLUE)
    return made


@pytest.fixture
def cluster(shared_empty, objects):
    """Its OSDs are stopped before and after each test."""
    return shared_empty


class Store:
    """The tool, on one OSD directory."""

    def __init__(self, cluster, directory, scratch):
        self.cluster, self.directory, self.scratch = cluster, directory, scratch

    def __call__(self, *words, **options):
        return osds.objectstore_tool(self.cluster, self.directory, *words, **options).stdout

    def refuses(self, *words):
        result = osds.objectstore_tool(self.cluster, self.directory, *words, check=False)
        assert result.returncode > 0, result
        return result.stdout + result.stderr

    def fetch(self, *words):
        """What a command writes to the file that is named last."""
        target = self.scratch / "fetched"
        target.unlink(missing_ok=True)
        self(*words, target)
        return target.read_bytes()

    def export(self, pg, op="export"):
        return self.fetch("--op", op, "--pgid", pg, "--file")

    def take(self, exported):
        (self.scratch / "to import").write_bytes(exported)
        self("--op", "import", "--file", self.scratch / "to import")

    def pgs(self):
        return sorted(self("--op", "list-pgs").split())

    def listing(self):
        return sorted(self("--op", "list").splitlines())

    def fingerprint(self):
        return [devices.fingerprint(link) for link in sorted(self.directory.glob("block*"))]


@pytest.fixture
def original(cluster, scratch):
    return lambda osd: Store(cluster, osds.data_directory(cluster, osd), scratch)


@pytest.fixture
def copy(cluster, scratch):
    """A stopped OSD with its devices, for a test to change as it likes."""

    def make(osd):
        directory = scratch / f"osd.{osd}"
        run("cp", "-rL", "--sparse=always", osds.data_directory(cluster, osd), directory)
        return Store(cluster, directory, scratch)

    return make


def test_prints_what_bluestore_prints(copy):
    def printed(store):
        log = json.loads(store("--op", "log", "--pgid", PGS[1]))["pg_log_t"]["log"]
        assert log
        return store.listing(), log, store.fetch("--op", "get-osdmap", "--epoch", 3, "--file")

    assert printed(copy(SSD)) == printed(copy(HDD)) == printed(copy(BLUE))


@on_both_shapes
def test_list_and_info(copy, objects, osd):
    store = copy(osd)
    assert store.pgs() == PGS
    # Ceph 18's tool also lists each PG's own object, which has no name.
    listed = [entry for line in store.listing() if (entry := json.loads(line)[1])["oid"]]
    heads = [entry["oid"] for entry in listed if entry["snapid"] == -2]
    assert sorted(heads) == sorted(objects.model)
    infos = [json.loads(store("--op", "info", "--pgid", pg)) for pg in PGS]
    assert [info["pgid"] for info in infos] == PGS
    assert sum(info["stats"]["stat_sum"]["num_objects"] for info in infos) == len(listed)
    assert "not found" in store.refuses("--op", "info", "--pgid", "1.7")


@on_both_shapes
def test_object_is_read(copy, objects, osd):
    store = copy(osd)
    name, content = max(objects.model.items(), key=lambda item: len(item[1].omap))
    assert store.fetch("--head", name, "get-bytes") == content.data
    assert store("--head", name, "list-attrs").split() == ["_", "_attribute", "snapset"]
    assert store("--head", name, "get-attr", "_attribute").encode() == content.attribute
    assert store("--head", name, "list-omap").split() == sorted(content.omap)
    assert json.loads(store("--head", name, "dump"))["stat"]["size"] == len(content.data)
    assert "No object id 'absent' found" in store.refuses("absent", "dump")


@on_both_shapes
def test_object_is_changed(copy, osd):
    store = copy(osd)
    store("marked", "set-bytes", input="shorter")
    assert store.fetch("marked", "get-bytes") == b"shorter"
    store("marked", "set-size", 5)
    assert store.fetch("marked", "get-bytes") == b"short"
    store("marked", "clear-data-digest")
    assert "data_digest" not in json.loads(store("marked", "dump"))["info"]["flags"]

    for part, listing in (("attr", "list-attrs"), ("omap", "list-omap")):
        store("marked", f"set-{part}", "new", input="value")
        assert store("marked", f"get-{part}", "new") == "value"
        store("marked", f"rm-{part}", "new")
        assert "new" not in store("marked", listing).split()
    store("marked", "set-omaphdr", input="header")
    assert store("marked", "get-omaphdr") == "header"
    store("--op", "fsck-deep")


@on_both_shapes
def test_objects_and_pgs_are_removed(copy, osd):
    store = copy(osd)
    before = store.listing()
    entries = [json.loads(line)[1] for line in before]
    first, second, *_ = (entry for entry in entries if entry["snapid"] >= 0)
    store("marked", "remove")
    store("--head", first["oid"], "removeall")
    gone = {"marked", first["oid"]}
    assert store.listing() == [line for line in before if json.loads(line)[1]["oid"] not in gone]

    store("--head", second["oid"], "remove-clone-metadata", second["snapid"])
    assert json.loads(store("--head", second["oid"], "dump"))["SnapSet"]["clones"] == []

    store("--op", "remove", "--pgid", PGS[0], "--force")
    assert store.pgs() == PGS[1:]
    store("--op", "fsck-deep")


@on_both_shapes
def test_osdmap_is_replaced(copy, scratch, osd):
    store, path = copy(osd), scratch / "osdmap"
    old = store.fetch("--op", "get-osdmap", "--file")
    path.write_bytes(old)
    run("osdmaptool", path, "--adjust-crush-weight", "0:5", "--save")
    new = path.read_bytes()
    assert new != old
    epoch = json.loads(run("osdmaptool", path, "--dump", "json").stdout)["epoch"]
    store("--op", "set-osdmap", "--file", path, "--force")
    assert store.fetch("--op", "get-osdmap", "--epoch", epoch, "--file") == new


@on_both_shapes
def test_statfs(copy, objects, osd):
    store = copy(osd)
    before = json.loads(store("--op", "statfs"))
    assert 1.5 * GIB < before["available"] < before["total"] <= 2 * GIB
    store("marked", "remove")
    after = json.loads(store("--op", "statfs"))
    assert before["data_stored"] - after["data_stored"] == len(MARKED)
    assert before["allocated"] - after["allocated"] == len(MARKED)


@on_both_shapes
def test_checks_pass_and_only_repair_writes(copy, osd):
    store = copy(osd)
    untouched, listing = store.fingerprint(), store("--op", "list", "--dry-run").splitlines()[:-1]
    for op in ("fsck", "fsck-deep"):
        assert store("--op", op) == "fsck success\n"
    store("--op", "remove", "--pgid", PGS[0], "--force", "--dry-run")
    assert store.fingerprint() == untouched
    for op in ("repair", "repair-deep"):
        assert store("--op", op) == "repair success\n"
    assert store("--op", "list").splitlines() == listing


@on_both_shapes
def test_deep_checks_name_a_damaged_object(copy, osd):
    store = copy(osd)
    assert devices.damage(store.directory / "block", MARKED[100 * KIB:][:32]) == 1
    store("--op", "fsck")
    for op in ("fsck-deep", "repair-deep"):
        (line,) = (line for line in store.refuses("--op", op).splitlines() if "needs" in line)
        assert "marked" in line and "needs another copy" in line
    assert "does not match its checksum" in store.refuses("marked", "get-bytes", "-")
    store("marked", "remove")
    store("--op", "fsck-deep")


@on_both_shapes
def test_repair_restores_a_label(cluster, copy, osd):
    def warnings():
        return osds.objectstore_tool(cluster, store.directory, "--op", "fsck").stderr

    store = copy(osd)
    # The first copy follows the signature.
    devices.flip_bit(store.directory / "block", 4096 + 40)
    assert "label" in warnings()
    store("--op", "repair")
    assert warnings() == ""


def assert_all_serve(cluster, objects):
    osds.start(cluster, SSD, HDD, BLUE)
    try:
        pgs.assert_consistent(cluster)
        assert objects.wrong() == []
    finally:
        osds.kill(cluster, SSD, HDD, BLUE)


def test_pgs_move_between_bluestore_and_tandemstore(cluster, objects, original):
    blue, ssd, hdd = map(original, (BLUE, SSD, HDD))
    from_blue = blue.export(PGS[0])
    for pg, exported, targets in (
        (PGS[0], from_blue, (ssd, hdd)),
        (PGS[1], hdd.export(PGS[1]), (blue,)),
    ):
        for target in targets:
            target.export(pg, "export-remove")
            assert pg not in target.pgs()
            target.take(exported)
    assert ssd.listing() == hdd.listing() == blue.listing()
    assert_all_serve(cluster, objects)


def test_dup_to_bluestore_and_back(cluster, objects, original, scratch):
    def dup(source, kind, **sizes):
        target = Store(cluster, scratch / kind, scratch)
        target.directory.mkdir()
        (target.directory / "type").write_text(f"{kind}\n")
        for link, size in sizes.items():
            path = cluster.directory / "devices" / f"dup.{kind}.{link}"
            (target.directory / link).symlink_to(sparse_file(path, size))
        target("--op", "mkfs", "--fsid", (source.directory / "fsid").read_text().strip())
        source("--op", "dup", "--target-data-path", target.directory)
        assert [target.export(pg) for pg in PGS] == exports
        return target

    hdd = original(HDD)
    exports = [hdd.export(pg) for pg in PGS]
    blue = dup(hdd, "bluestore", block=2 * GIB)
    back = dup(blue, "tandemstore", **{"block": 2 * GIB, "block.journal": 256 * MIB})
    back("--op", "fsck-deep")
    shutil.rmtree(hdd.directory)
    back.directory.rename(hdd.directory)
    assert_all_serve(cluster, objects)
