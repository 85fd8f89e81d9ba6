"""`tandem pool`: on CRUSH maps alone, and on real OSDs whose hosts have both kinds."""

import collections
import signal
import subprocess
import uuid

import pytest

from harness import osds, pgs
from harness.load import Load
from harness.maps import add_host, audit, edit_crush_map, placements
from harness.system import GIB, MIB, TANDEM, ceph_version, sparse_file

# As Ceph's documentation has it for SSD primaries.
DOCUMENTED_RULE = """
rule documented {
  id 9
  type replicated
  min_size 1
  max_size 10
  step take default class ssd
  step chooseleaf firstn 1 type host
  step emit
  step take default class hdd
  step chooseleaf firstn 0 type host
  step emit
}
"""


@pytest.mark.parametrize("hosts", [3, 4, 12])
def test_every_copy_is_on_its_own_host_and_class(empty, hosts):
    cluster, places = empty, {}

    def assert_placed():
        found = placements(cluster, "volumes")
        assert len(found) == 256
        for copies in found:
            assert [places[osd][1] for osd in copies] == ["ssd", "hdd", "hdd"]
            assert len({places[osd][0] for osd in copies}) == 3
        assert audit(cluster, "volumes")["problems"] == []
        return {osd for copies in found for osd in copies}

    for host in range(hosts):
        places |= add_host(cluster, f"host{host}")
    cluster.create_hybrid_pool("volumes", 256)
    assert assert_placed() == places.keys()
    # They stay out: to mark an OSD in that has never booted fails an assertion in the monitor.
    cluster.monitor("osd out", ids=["0", "1"])
    assert assert_placed() == places.keys() - {0, 1}

    places |= add_host(cluster, "new")
    assert "tandem pool update" in audit(cluster, "volumes")["problems"][-1]
    cluster.tandem("pool", "update", "volumes")
    assert assert_placed() == places.keys() - {0, 1}


def test_monitor_survives_changes_of_the_map_beside_two_such_pools(empty):
    cluster = empty
    for host in "abcd":
        add_host(cluster, host)
    for pool in ("one", "two"):
        cluster.create_hybrid_pool(pool, 32)
    add_host(cluster, "e", ["hdd"])
    add_host(cluster, "a", ["ssd", "nvme"])
    for change in (
        "crush move b root=default rack=new", "crush reweight osd.1 2.5", "crush add-bucket f host",
        "purge 4 --force", "crush move osd.5 root=default host=g", "crush reweight-all",
        "crush weight-set create-compat", "crush rm-device-class 2",
    ):
        cluster.run("ceph", "osd", *change.split())
        assert audit(cluster, "one")["sharing_a_host"] == []
    cluster.tandem("pool", "update", "one")
    cluster.delete_pool("one")
    assert audit(cluster, "two")["problems"] == []


def racks_of(cluster, host):
    nodes = cluster.monitor("osd tree")["nodes"]
    (number,) = {node["id"] for node in nodes if node["name"] == host}
    racks = (node for node in nodes if node["type"] == "rack")
    return {rack["name"] for rack in racks if number in rack["children"]}


def move_host(cluster, host, rack):
    cluster.run("ceph", "osd", "crush", "move", host, "root=default", f"rack={rack}")


def test_moved_host_is_in_one_rack(empty):
    cluster = empty
    for host in "abcd":
        add_host(cluster, host)
    cluster.create_hybrid_pool("volumes", 32)
    before = placements(cluster, "volumes")
    for rack in ("left", "right"):
        move_host(cluster, "a", rack)
        assert racks_of(cluster, "a") == {rack}
    assert placements(cluster, "volumes") == before
    assert audit(cluster, "volumes")["problems"] == []


def test_pool_of_the_first_release_is_mended_without_moving_data(empty):
    cluster, root = empty, "tandem-default-ssd-hdd"
    for host in "abcd":
        add_host(cluster, host)
    cluster.create_hybrid_pool("volumes", 32)
    # That release took the next id that Ceph had for the pool's root.
    ids = {bucket["name"]: bucket["id"] for bucket in cluster.monitor("osd crush dump")["buckets"]}
    near = next(number for number in range(-1, -1000, -1) if number not in ids.values())
    edit_crush_map(cluster, rf"id {ids[root]}\b", f"id {near}")
    # And its rule had only these steps.
    steps = f"step take {root}\nstep chooseleaf firstn 0 type host\nstep emit\n"
    edit_crush_map(cluster, r"step set_choose_tries.*?}", steps + "}")
    before = placements(cluster, "volumes")
    assert any("old rack" in problem for problem in audit(cluster, "volumes")["problems"])

    for rack in ("left", "right"):
        move_host(cluster, "a", rack)
    assert racks_of(cluster, "a") == {"left", "right"}
    updated = cluster.tandem("pool", "update", "volumes", check=False)
    assert "ceph osd crush unlink a" in updated.stdout
    cluster.run("ceph", "osd", "crush", "unlink", "a", "left")
    for rack in ("left", "right"):
        move_host(cluster, "b", rack)
    assert (racks_of(cluster, "a"), racks_of(cluster, "b")) == ({"right"}, {"right"})
    assert audit(cluster, "volumes")["problems"] == []
    assert placements(cluster, "volumes") == before


def choosing_roots(cluster):
    steps = cluster.monitor("osd crush rule dump", name="tandem-default-ssd-hdd")["steps"]
    return [step["item_name"] for step in steps if step["op"] == "take"][1:-1]


def test_rule_is_cephs_plain_one_until_a_host_has_both_classes(empty):
    cluster, places = empty, {}
    for host, kind in zip("abcde", ["ssd"] * 2 + ["hdd"] * 3):
        places |= add_host(cluster, host, [kind] * 2)
    cluster.create_hybrid_pool("volumes", 64)
    assert choosing_roots(cluster) == ["default~ssd", "default~hdd"]
    # That rule needs no keeper.
    places |= add_host(cluster, "f", ["hdd"])
    found = placements(cluster, "volumes")
    assert {tuple(places[osd][1] for osd in copies) for copies in found} == {("ssd", "hdd", "hdd")}
    assert {osd for copies in found for osd in copies} == places.keys()

    add_host(cluster, "c", ["ssd"])
    assert audit(cluster, "volumes")["sharing_a_host"]
    cluster.tandem("pool", "keep")
    assert choosing_roots(cluster) == ["tandem-default-ssd-hdd"]


@pytest.mark.parametrize("hosts", [["ssd hdd hdd"] * 8, ["ssd ssd"] * 4 + ["hdd hdd hdd"] * 5])
def test_new_pool_is_even_and_the_balancer_finds_nothing_to_move(empty, hosts):
    cluster, places = empty, {}
    for number, kinds in enumerate(hosts):
        places |= add_host(cluster, f"host{number}", kinds.split())
    cluster.create_hybrid_pool("volumes", 512)
    counts = collections.Counter(osd for copies in placements(cluster, "volumes") for osd in copies)
    for kind in ("ssd", "hdd"):
        own = [counts[osd] for osd in places if places[osd][1] == kind]
        assert max(own) - min(own) <= 8

    cluster.create_pool("other", 512)
    file = cluster.directory / "osdmap"
    cluster.run("ceph", "osd", "getmap", "-o", file)
    moves = cluster.run("osdmaptool", file, "--mark-up-in", "--upmap", "-", "--upmap-deviation=1")
    moved = [line.split()[3] for line in moves.stdout.splitlines() if "pg-upmap-items" in line]
    assert {pg.partition(".")[0] for pg in moved} == {"2"}

    # A keeper that changed the map in each round would keep all OSDs busy.
    cluster.tandem("pool", "keep")
    epoch = cluster.monitor("osd dump")["epoch"]
    cluster.tandem("pool", "keep")
    assert cluster.monitor("osd dump")["epoch"] == epoch


def test_names_with_dashes_are_told_apart(empty):
    cluster = empty
    for host in "abc":
        add_host(cluster, host, ["fast-ssd", "big-hdd"])
    cluster.create_hybrid_pool("volumes", 32, "--primary-class=fast-ssd", "--backup-class=big-hdd")
    (new,) = add_host(cluster, "d", ["fast-ssd"])
    assert cluster.tandem("pool", "keep").stdout == "volumes: in order\n"
    assert new in {copies[0] for copies in placements(cluster, "volumes")}


def test_pool_is_made_without_a_manager(empty):
    cluster = empty
    for host in "abc":
        add_host(cluster, host)
    osds.end_daemons(cluster, ["mgr.a"], signal.SIGKILL)
    cluster.monitor("mgr fail")
    assert not cluster.monitor("mgr stat")["available"]
    result = cluster.tandem("pool", "create", "volumes", "--pgs=32")
    assert "json" not in result.stderr
    assert audit(cluster, "volumes")["problems"] == []
    assert cluster.tandem("pool", "keep").stdout == "volumes: in order\n"


def test_unfinished_pool_is_finished_by_the_same_command(empty, scratch):
    cluster = empty
    cluster.run("ceph", "tell", "mon.*", "config", "set", "mon_allow_pool_delete", "false")
    for host in "abc":
        add_host(cluster, host)
    # A client that may do all but the last step.
    allowed = ["mgr dump", "mgr stat", "osd setcrushmap", "osd pool create"]
    caps = ", ".join(["allow r", *(f'allow command "{command}"' for command in allowed)])
    keyring = scratch / "keyring"
    cluster.run(
        "ceph", "auth", "get-or-create", "client.some", "mon", caps, "mgr", "allow *", "-o", keyring
    )
    variables = cluster.environment | {"CEPH_ARGS": f"--keyring {keyring}"}
    create = ("pool", "create", "volumes", "--pgs=32")
    result = cluster.tandem(*create, "--name=client.some", env=variables, check=False)
    assert (result.returncode, cluster.monitor("osd pool ls")) == (1, ["volumes"])
    assert "Run the command again" in result.stderr

    cluster.tandem(*create)
    assert cluster.monitor("osd pool application get", pool="volumes") == {"rbd": {}}
    assert "exists" in cluster.tandem(*create, check=False).stderr


def test_refusals_and_the_audit_of_cephs_own_rule(empty):
    cluster = empty

    def refusal():
        result = cluster.tandem("pool", "create", "volumes", check=False)
        assert (result.returncode, cluster.monitor("osd pool ls")) == (1, [])
        return result.stderr

    add_host(cluster, "a", ["hdd"])
    assert "has an OSD of class ssd" in refusal()
    add_host(cluster, "b")
    assert "a primary on b needs 2 other hosts" in refusal()
    add_host(cluster, "c")
    if cluster.manager_loads_modules() and ceph_version() >= (19,):
        sure = "--yes-i-really-mean-it"
        cluster.run("ceph", "osd", "set-require-min-compat-client", "reef", sure)
        cluster.run("ceph", "balancer", "mode", "upmap-read")
        assert "ceph balancer mode upmap" in refusal()

    edit_crush_map(cluster, "# end crush map", DOCUMENTED_RULE)
    cluster.create_pool("old", 64, pool_type="replicated", rule="documented")
    report = audit(cluster, "old")
    assert report["sharing_a_host"] and not report["wrong_primary"]


def test_pool_waits_for_osds_that_are_starting(empty):
    cluster = empty
    add_host(cluster, "a")
    add_host(cluster, "b")
    late = cluster.monitor("osd new", uuid=str(uuid.uuid4()))["osdid"]
    command = [TANDEM, "pool", "create", "volumes", "--pgs=8"]
    options = {"env": cluster.environment, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **options) as creation:
        assert creation.stderr.readline() == "Waiting for the new OSDs to start\n"
        cluster.monitor("osd crush set-device-class", ids=[str(late)], **{"class": "hdd"})
        cluster.monitor("osd crush add", id=late, weight=1.0, args=["root=default", "host=c"])
        assert creation.wait() == 0, creation.stderr.read()
    assert not audit(cluster, "volumes")["problems"]


def test_writes_go_on_with_any_host_down_and_through_a_rolling_restart(empty, scratch, generator):
    cluster = empty
    with open(cluster.configuration, "a") as file:
        for osd in range(6):
            print(f"[osd.{osd}]\ncrush location = root=default host=host{osd // 2}", file=file)
            kind = "hdd" if osd % 2 else "ssd"
            osds.add_tandemstore(cluster, sparse_file(scratch / str(osd), GIB), "--class", kind)
    osds.start(cluster, *range(6))
    cluster.create_hybrid_pool("rbd", 16, "--stripe-unit=1M", "--stripe-count=4")
    cluster.run("rbd", "create", "--size=16M", "disk")

    def assert_ssd_primaries():
        pgs.wait_clean(cluster)
        assert {pg["acting_primary"] for pg in pgs.reports(cluster)} == {0, 2, 4}

    def write_on(load):
        goal = load.acknowledged + 200
        pgs.wait_for(cluster, "the load", lambda: load.acknowledged >= goal)

    with cluster.image("disk") as disk:
        assert (disk.stripe_unit(), disk.stripe_count()) == (MIB, 4)
        for host in ((0, 1), (2, 3), (4, 5)):
            assert_ssd_primaries()
            with Load(disk, generator.getrandbits(32)) as load:
                osds.kill(cluster, *host)
                write_on(load)
            assert load.wrong_lanes(disk.read(0, 16 * MIB)) == []
            osds.start(cluster, *host)
        with Load(disk, generator.getrandbits(32)) as load:
            for osd in range(6):
                assert_ssd_primaries()
                osds.stop(cluster, osd)
                write_on(load)
                osds.start(cluster, osd)
        assert load.wrong_lanes(disk.read(0, 16 * MIB)) == []
    assert_ssd_primaries()
    pgs.assert_consistent(cluster)
