"""What other programs see of an OSD's devices, and devices that are unfit, late, hung or dead."""

import contextlib
import json
import os
import pathlib
import re
import shlex
import shutil
import subprocess

import pytest

from benchmark import hardware
from harness import osds, pgs, system
from harness.objects import Objects
from harness.system import GIB, MIB, loop_device, run, sparse_file

# Since Ceph 20, ceph-volume needs udev's records, and udev may not be running.
AS_UDEV_WOULD = """
    mount -t tmpfs none /run
    mkdir -p /run/udev/data
    for number in $(cat /sys/class/block/*/dev); do echo I:1 >/run/udev/data/b$number; done
    blkid --probe --output=udev $0 | sed s/^/E:/ >>/run/udev/data/b$(stat -c %Hr:%Lr $0)
    exec "$@"
"""
# udevadm's trial also makes links and records, which must not reach the host.
ONLY_OUR_RULES = """
    mount -t tmpfs none /run
    mount --bind "$0/lib/udev/rules.d" /usr/lib/udev/rules.d
    mount -t tmpfs none /dev
    exec "$@"
"""


def probe(path):
    printed = run("blkid", "--probe", "--output=export", path, check=False).stdout
    return dict(line.split("=", 1) for line in printed.splitlines())


def refusal(cluster, *words, **options):
    result = cluster.tandem(*words, check=False, **options)
    assert result.returncode == 1, result.stdout
    return result.stderr


def test_every_device_looks_taken_until_it_is_zapped(empty, scratch):
    cluster = empty
    files = [sparse_file(scratch / name, 256 * MIB) for name in "abcdefghijkl"]
    a, b, c, d, e, f, g, h, shingled, its_journal, attached, replacement = files
    osds.add_tandemstore(cluster, a, "--data", b, "--journal", c, "--cache", d)
    osds.add_tandemstore(cluster, e, "--data", f, "--data", g, "--parity=1", "--parity-log", h)
    osds.add_tandemstore(cluster, shingled, "--zone-size=4M", "--journal", its_journal)
    cluster.tandem("attach", 0, "--journal", c, "--journal", attached)
    cluster.tandem("replace", 1, "--member=block.data2", "--with", replacement)
    owners = dict(zip(files, [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 0, 1]))
    # The member that was replaced is no longer the OSD's.
    del owners[f]
    files.remove(f)
    for path, osd in owners.items():
        found, fsid = probe(path), osds.states(cluster)[osd]["uuid"]
        assert (found.get("LABEL"), found.get("UUID")) == ("TandemStore", fsid)
        assert "TandemStore" in run("wipefs", path).stdout
    # It asks only a terminal.
    asked = run("script", "-qec", f"mke2fs -n {a}", "/dev/null", input="n\n", check=False)
    assert (asked.returncode, "labelled 'TandemStore'" in asked.stdout) == (1, True)

    run("wipefs", "--all", c)
    where = [f"--device={path}" for path in files]
    assert "look blank" in cluster.tandem("list", *where).stdout
    osds.start(cluster, 0)
    osds.stop(cluster, 0)
    assert probe(c)["LABEL"] == "TandemStore"
    assert "look blank" not in cluster.tandem("list", *where).stdout
    cluster.tandem("zap", "--yes", *where)
    assert [probe(path) for path in files] == [{}] * len(files)


@pytest.mark.usefixtures("loop_devices")
def test_ceph_volume_does_not_offer_it(empty, scratch):
    cluster = empty
    variables = cluster.environment | {"CEPH_VOLUME_ALLOW_LOOP_DEVICES": "1"}

    def inventory(device):
        words = ("ceph-volume", f"--log-path={scratch}", "inventory", "--format=json", device)
        if system.ceph_version() >= (20,):
            words = ("unshare", "--mount", "sh", "-ec", AS_UDEV_WOULD, device, *words)
        return json.loads(cluster.run(*words, env=variables).stdout)

    def lvm_takes(device):
        words = ("pvcreate", "--test", device)
        return run(*words, stdin=subprocess.DEVNULL, check=False).returncode == 0

    with loop_device(sparse_file(scratch / "disk", 6 * GIB)) as device:
        assert (inventory(device)["rejected_reasons"], lvm_takes(device)) == ([], True)
        osds.add_tandemstore(cluster, device, "--class=ssd")
        assert (inventory(device)["available"], lvm_takes(device)) == (False, False)


def only_a_backup_gpt(_, path):
    run("sfdisk", path, input="label: gpt\n,")
    with open(path, "r+b") as file:
        file.write(bytes(MIB))


def damaged_labels(cluster, path):
    osds.add_tandemstore(cluster, path)
    with open(path, "r+b") as file:
        head = file.read(MIB)
        for found in re.finditer(b"TandemStore dev\n", head):
            os.pwrite(file.fileno(), b"damage", found.end() + 16)


@pytest.mark.parametrize(
    "fill",
    [
        only_a_backup_gpt, damaged_labels, osds.add_tandemstore,
        lambda _, path: run("mke2fs", "-q", "-t", "ext4", path),
    ],
    ids=["backup gpt", "damaged", "tandemstore", "ext4"],
)
def test_refusal_names_the_command_that_clears_the_device(shared_empty, scratch, fill):
    cluster, taken = shared_empty, sparse_file(scratch / "taken", 256 * MIB)
    fill(cluster, taken)
    named = re.search(r"run '(.*)'", refusal(cluster, "prepare", "--data", taken))
    words = [cluster.tandem_path if word == "tandem" else word for word in shlex.split(named[1])]
    cluster.run(*words, input="yes\n")
    osds.add_tandemstore(cluster, taken)


@contextlib.contextmanager
def claiming(cluster, scratch, device, attribute, value):
    """The cluster's next programs read another value for one of the device's attributes."""
    target = pathlib.Path("/sys/block", device.name, attribute)
    claim = scratch / "claims" / target.name
    claim.parent.mkdir()
    claim.write_text(f"{value}\n")
    # One that this kernel lacks can only come with its whole directory.
    if not target.exists():
        claim, target = claim.parent, target.parent
    script = f'mount --bind {claim} {target} && exec "$@"'
    cluster.launcher = ["unshare", "--mount", "sh", "-c", script, "sh"]
    try:
        yield
    finally:
        cluster.launcher = []


@pytest.mark.usefixtures("loop_devices")
@pytest.mark.parametrize(
    "attribute, value, reason",
    [
        ("alignment_offset", 3584, "is misaligned"),
        ("alignment_offset", -1, "is misaligned"),
        ("queue/logical_block_size", 8192, "has logical sectors of 8192 bytes"),
        ("queue/max_active_zones", 14, "limits its active zones"),
    ],
)
def test_unfit_device_is_refused_by_name(shared_empty, scratch, attribute, value, reason):
    cluster = shared_empty
    with loop_device(sparse_file(scratch / "disk", 256 * MIB)) as device:
        with claiming(cluster, scratch, device, attribute, value):
            assert f"{device} {reason}" in refusal(cluster, "prepare", "--data", device)
        assert probe(device) == {}


@pytest.mark.usefixtures("loop_devices")
def test_osd_starts_after_its_physical_sectors_have_grown(empty, scratch, generator):
    cluster = empty
    with loop_device(sparse_file(scratch / "disk", GIB), "--sector-size=512") as device:
        osds.add_tandemstore(cluster, device, "--class=hdd")
        osds.start(cluster, 0)
        cluster.create_lone_pool("objects")
        objects = Objects(cluster, "objects", generator)
        objects.write(20)
        osds.kill(cluster, 0)
        with claiming(cluster, scratch, device, "queue/physical_block_size", 4096):
            osds.start(cluster, 0)
        assert objects.wrong() == []
        osds.kill(cluster, 0)


def test_osd_goes_on_without_a_clean_cache_and_detaches_it(empty, scratch, generator):
    cluster = empty
    hdd, journal, cache = (sparse_file(scratch / name, 512 * MIB) for name in "abc")
    osds.add_tandemstore(cluster, hdd, "--journal", journal, "--cache", cache)
    osds.start(cluster, 0)
    cluster.create_lone_pool("objects")
    objects = Objects(cluster, "objects", generator)
    objects.write(50)
    cluster.tandem("cache", 0, "--mode=writethrough", "--flush")
    objects.write(50)
    osds.kill(cluster, 0)
    cache.unlink()

    cluster.tandem("activate", 0, "--no-systemd", "--device", hdd, "--device", journal)
    osds.start(cluster, 0)
    assert objects.wrong() == []
    pgs.wait_for(
        cluster, "the alert", lambda: "TANDEM_CACHE_FAILED" in cluster.monitor("health")["checks"]
    )
    osds.kill(cluster, 0)
    osds.data_directory(cluster, 0).joinpath("block.cache").symlink_to(cache)
    cluster.tandem("detach", 0, "--cache")
    osds.start(cluster, 0)
    assert cluster.monitor("osd metadata")[0]["tandemstore_shape"] == "hdd+journal"
    assert objects.wrong() == []
    pgs.assert_consistent(cluster)


def test_slow_start_of_one_osd_holds_up_no_other_and_is_not_repeated(empty, scratch):
    cluster = empty
    hdd, journal, ssd = files = [sparse_file(scratch / name, 256 * MIB) for name in "abc"]
    osds.add_tandemstore(cluster, hdd, "--journal", journal)
    osds.add_tandemstore(cluster, ssd)
    calls, go_on = scratch / "calls", scratch / "go-on"
    script = f'echo "$@" >>{calls}; until [ -e {go_on} ]; do sleep 0.1; done'
    (scratch / "systemctl").write_text(f"#!/bin/sh\n{script}\n")
    (scratch / "systemctl").chmod(0o755)
    variables = cluster.environment | {"TANDEM_UNIT_DIRECTORY": str(scratch / "units")}
    variables["PATH"] = f"{scratch}:{variables['PATH']}"
    where = [f"--device={path}" for path in files]
    arrivals = [
        subprocess.Popen([system.TANDEM, "activate", "--arrived", path, *where], env=variables)
        for path in (hdd, journal)
    ]
    try:
        system.wait_until("systemctl", calls.exists)
        cluster.tandem("activate", "--no-systemd", 1, *where)
    finally:
        go_on.touch()
        assert [arrival.wait() for arrival in arrivals] == [0, 0]
    assert calls.read_text().count("start --no-block ceph-osd@0") == 1


def test_osd_starts_when_its_last_device_appears(empty, scratch):
    cluster = empty
    files = [sparse_file(scratch / name, 256 * MIB) for name in "abcd"]
    options = ("--data", files[1], "--data", files[2], "--parity=1", "--parity-log", files[3])
    osds.add_tandemstore(cluster, files[0], *options)
    directory = osds.data_directory(cluster, 0)
    where = [f"--device={path}" for path in files]
    for path in files:
        path.rename(path.with_suffix(".late"))
    assert "not here" in refusal(cluster, "activate", "--all", "--no-systemd", *where)
    shutil.rmtree(directory)
    for path in files:
        # It could start degraded with three, but the fourth is on its way.
        assert not directory.exists()
        path.with_suffix(".late").rename(path)
        cluster.tandem("activate", "--no-systemd", "--arrived", path, *where)
    osds.start(cluster, 0)

    # One that the operator has stopped since stays down.
    osds.stop(cluster, 0)
    shutil.rmtree(directory)
    (scratch / "ceph-osd@0.service.d").mkdir()
    (scratch / "ceph-osd@0.service.d/tandemstore.conf").touch()
    variables = cluster.environment | {"TANDEM_UNIT_DIRECTORY": str(scratch)}
    cluster.tandem("activate", "--no-systemd", "--arrived", files[1], *where, env=variables)
    assert not directory.exists()


@pytest.mark.usefixtures("loop_devices")
def test_udev_asks_for_the_unit_when_a_device_appears(scratch):
    prefix = scratch / "prefix"
    run("cmake", "--install", system.BUILD, "--prefix", prefix)
    with loop_device(sparse_file(scratch / "disk", MIB)) as device:
        def wants_unit(action):
            words = ("udevadm", "test", f"--action={action}", f"/sys/block/{device.name}")
            printed = run("unshare", "--mount", "sh", "-ec", ONLY_OUR_RULES, prefix, *words).stdout
            return f"SYSTEMD_WANTS=tandem-activate@{device.name}.service" in printed

        assert (wants_unit("add"), wants_unit("remove")) == (True, False)
    assert (prefix / "lib/systemd/system/tandem-activate@.service").exists()


@pytest.mark.usefixtures("loop_devices")
def test_hung_disk_holds_up_no_other_osd(empty, scratch):
    cluster = empty
    good = sparse_file(scratch / "good", 256 * MIB)
    osds.add_tandemstore(cluster, good)
    directory = osds.data_directory(cluster, 0)
    (scratch / "ceph-osd@0.service.d").mkdir()
    (scratch / "ceph-osd@0.service.d/tandemstore.conf").touch()
    variables = cluster.environment | {"TANDEM_UNIT_DIRECTORY": str(scratch)}
    with hardware.modelled_hdd(scratch / "hdd") as hdd, hdd.frozen():
        requests = pathlib.Path("/sys/block", hdd.device.name, "inflight")
        before = requests.read_text()
        # Its links lead to all of it, so no other disk is asked.
        cluster.tandem("activate", 0, "--no-systemd", env=variables)
        assert requests.read_text() == before

        where = ("--no-systemd", "--device", hdd.device, "--device", good)
        for what in ("0", "--all"):
            shutil.rmtree(directory)
            # Not run(), which would wait for ever for a process that it cannot kill.
            process = subprocess.Popen(
                [cluster.tandem_path, "activate", what, *where],
                env=cluster.environment, stderr=subprocess.PIPE, text=True,
            )
            errors = process.communicate(timeout=system.PATIENCE_SECONDS)[1]
            assert (process.returncode, (directory / "block").resolve()) == (0, good)
        assert f"{hdd.device} has not answered" in errors
        assert requests.read_text() != before
