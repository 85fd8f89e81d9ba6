"""Damage to one OSD of a running cluster: injected errors, flipped bits and wrong devices."""

import contextlib
import json

import pytest

from harness import devices, osds, pgs
from harness.system import KIB, MIB, sparse_file

SSD, HDD, OTHER_HDD = 0, 1, 2


@pytest.fixture
def context(hybrid, pool):
    hybrid.create_hybrid_pool(pool, 1)
    pgs.wait_clean(hybrid)
    with hybrid.client.open_ioctx(pool) as opened:
        yield opened


def scrub_errors(cluster, pool):
    """What a deep scrub finds: errors by object and OSD, which is None if no copy is to blame."""
    found = {}
    for pg in pgs.deep_scrub(cluster, pool):
        listed = json.loads(cluster.run("rados", "list-inconsistent-obj", pg).stdout)
        for entry in listed["inconsistents"]:
            name = entry["object"]["name"]
            blamed = {shard["osd"]: shard["errors"] for shard in entry["shards"] if shard["errors"]}
            for osd, errors in (blamed or {None: entry["errors"]}).items():
                found[name, osd] = set(errors)
    return found


def repair(cluster, pool):
    pgs.deep_scrub(cluster, pool, repair=True)
    pgs.assert_consistent(cluster, pool)


def damaged_reads(cluster, osd):
    return cluster.tell(osd, "tandem metrics")["damaged_reads"]


def test_injected_errors_are_found_and_repaired(hybrid, pool, context):
    injections = {
        "injectdataerr": ({}, HDD, "read_error"),
        "injectmdataerr": ({}, HDD, "stat_error"),
        "truncobj": ({"len": 3}, HDD, "size_mismatch_info"),
        "setomapval": ({"key": "key", "val": "wrong"}, None, "omap_digest_mismatch"),
        "rmomapkey": ({"key": "key"}, None, "omap_digest_mismatch"),
        "setomapheader": ({"header": "wrong"}, None, "omap_digest_mismatch"),
    }
    for name, (arguments, *_) in injections.items():
        context.write_full(name, b"content")
        hybrid.run("rados", "-p", pool, "setomapval", name, "key", "right")
        hybrid.tell(HDD, name, pool=pool, objname=name, **arguments)
    found = scrub_errors(hybrid, pool)
    assert len(found) == len(injections)
    for name, (_, osd, error) in injections.items():
        assert error in found[name, osd]
    repair(hybrid, pool)


@pytest.mark.parametrize("osd", [SSD, HDD], ids=["ssd", "hdd"])
def test_flipped_bits_never_reach_the_client(hybrid, pool, context, generator, osd):
    contents = {name: generator.randbytes(512 * KIB) for name in ("read", "unread", "spared")}
    for name, data in contents.items():
        context.write_full(name, data)
    hybrid.tell(osd, "tandem drain")
    for name in ("read", "unread"):
        for offset in (0, 300 * KIB + 5):
            assert devices.damage(osds.device(hybrid, osd), contents[name][offset:][:32]) == 1
    hybrid.tell(osd, "cache drop")

    with pgs.served_by(hybrid, osd):
        before = damaged_reads(hybrid, osd)
        assert context.read("read", 1 * MIB) == contents["read"]
        assert damaged_reads(hybrid, osd) > before
        # Ceph has mended the copy that the read met.
        assert scrub_errors(hybrid, pool) == {("unread", osd): {"read_error"}}
        repair(hybrid, pool)

        hybrid.tell(osd, "cache drop")
        before = damaged_reads(hybrid, osd)
        assert [name for name, data in contents.items() if context.read(name, MIB) != data] == []
        assert damaged_reads(hybrid, osd) == before


def test_replay_does_not_launder_a_flipped_bit(hybrid, pool, context, generator):
    # An idle OSD would replay by itself, and might be the first.
    change = ("settings", osds.data_directory(hybrid, HDD), "--set")
    hybrid.tandem(*change, "replay_after_idle=never")
    context.write_full("thing", bytes(256 * KIB))
    hybrid.tell(HDD, "tandem drain")
    data = generator.randbytes(8 * KIB)
    context.write("thing", data, 0)
    # Its first bytes follow the epoch's header, so no frame's checksum lies among them.
    assert devices.damage(osds.device(hybrid, HDD, "block.journal"), data[:32]) == 1
    hybrid.tandem(*change, "replay_after_idle=5s")
    hybrid.tell(HDD, "tandem drain")
    assert scrub_errors(hybrid, pool) == {("thing", HDD): {"read_error"}}
    repair(hybrid, pool)
    with pgs.served_by(hybrid, HDD):
        assert context.read("thing", len(data)) == data


def test_second_opener_is_turned_away(hybrid, scratch):
    directory = osds.data_directory(hybrid, HDD)
    for op, message in (("list", "OSD has the store locked"), ("repair", "resource busy")):
        result = osds.objectstore_tool(hybrid, HDD, "--op", op, check=False)
        assert (result.returncode > 0, message in result.stderr) == (True, True), result.stderr
    own_files = [f"--{name}={scratch / name}" for name in ("pid-file", "admin-socket", "log-file")]
    result = hybrid.tandem("run", "ceph-osd", "-f", "-i", HDD, *own_files, check=False)
    assert result.returncode == 1
    assert f"object store '{directory}' is currently in use" in result.stderr
    assert osds.states(hybrid)[HDD]["up"]


@contextlib.contextmanager
def linked(cluster, osd, targets):
    """Points links of an OSD's directory elsewhere for a while. None takes one away."""

    def point(links):
        for name, target in links.items():
            (directory / name).unlink(missing_ok=True)
            if target:
                (directory / name).symlink_to(target)

    directory = osds.data_directory(cluster, osd)
    before = {name: (directory / name).readlink() for name in targets}
    point(targets)
    try:
        yield
    finally:
        point(before)


def devices_of(cluster, osd):
    return osds.device(cluster, osd), osds.device(cluster, osd, "block.journal")


def test_swapped_paths_mount(hybrid, context, generator):
    data, journal = devices_of(hybrid, HDD)
    content = generator.randbytes(8 * KIB)
    context.write_full("thing", content)
    osds.kill(hybrid, HDD)
    with linked(hybrid, HDD, {"block": journal, "block.journal": data}):
        osds.start(hybrid, HDD)
        assert hybrid.monitor("osd metadata", id=HDD)["tandemstore_data_path"] == str(data)
        with pgs.served_by(hybrid, HDD):
            assert context.read("thing", 1 * MIB) == content


def test_blank_missing_and_foreign_devices_are_refused(hybrid, context, scratch):
    data, journal = devices_of(hybrid, HDD)
    other_data, other_journal = devices_of(hybrid, OTHER_HDD)
    blank = sparse_file(scratch / "blank", journal.stat().st_size)
    way_out = "destroy this OSD, prepare it anew"
    cases = [
        ({"block.journal": blank}, [f"{blank} should be a journal device", way_out]),
        ({"block.journal": None}, [f"a journal device of {data} is missing", way_out]),
        ({"block.journal": scratch / "unplugged"}, ["block.journal: No such file"]),
        ({"block": blank}, [f"{blank} has no TandemStore label"]),
        ({"block.journal": other_journal}, [f"{other_journal} belongs to the OSD with fsid"]),
        ({"block": other_data}, [f"{other_data} belongs to the OSD with fsid"]),
        ({"block": other_data, "block.journal": other_journal}, ["belongs to the OSD with fsid"]),
    ]
    context.write_full("thing", b"in the journal")
    osds.kill(hybrid, HDD, OTHER_HDD)
    try:
        everything = (data, journal, other_data, other_journal, blank)
        before = [devices.fingerprint(path) for path in everything]
        for targets, phrases in cases:
            with linked(hybrid, HDD, targets):
                printed = osds.start_in_vain(hybrid, HDD)
            assert all(phrase in printed for phrase in phrases), printed
        assert [devices.fingerprint(path) for path in everything] == before
    finally:
        osds.start(hybrid, HDD, OTHER_HDD)
    assert context.read("thing") == b"in the journal"


def test_way_out_of_a_lost_journal(hybrid, context, generator):
    data, journal = devices_of(hybrid, OTHER_HDD)
    content = generator.randbytes(8 * KIB)
    context.write_full("thing", content)
    osds.kill(hybrid, OTHER_HDD)
    for path in (journal, data):
        size = path.stat().st_size
        path.unlink()
        sparse_file(path, size)
    hybrid.run("ceph", "osd", "purge", OTHER_HDD, "--yes-i-really-mean-it")
    hybrid.run("rm", "-r", osds.data_directory(hybrid, OTHER_HDD))
    assert osds.add_tandemstore(hybrid, data, "--journal", journal) == OTHER_HDD
    osds.start(hybrid, OTHER_HDD)
    hybrid.tandem("pool", "update", "rbd")
    pgs.wait_clean(hybrid)
    with pgs.served_by(hybrid, OTHER_HDD):
        assert context.read("thing", 1 * MIB) == content
