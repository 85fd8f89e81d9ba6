"""`tandem prepare`: what it makes, what it refuses, and that a refusal leaves nothing behind."""

import contextlib
import os
import pathlib
import signal
import subprocess

import pytest

from harness import osds, pgs
from harness.cluster import Cluster
from harness.devices import fingerprint
from harness.system import (
    GIB, MIB, PATIENCE_SECONDS, TANDEM, loop_device, run, sparse_file, wait_until,
)


@pytest.fixture
def cluster(shared_empty):
    return shared_empty


@pytest.fixture
def blank(scratch):
    return lambda name, size=256 * MIB: sparse_file(scratch / name, size)


def traces(cluster):
    """Everywhere that an OSD leaves a mark."""
    return (
        cluster.monitor("osd ls"),
        [key["entity"] for key in cluster.monitor("auth ls")["auth_dump"]],
        [node["name"] for node in cluster.monitor("osd tree")["nodes"]],
        sorted((cluster.directory / "osd").rglob("*")),
    )


def assert_refused(cluster, scratch, reason, *words, **options):
    def state():
        files = sorted(path for path in scratch.iterdir() if path.is_file())
        return traces(cluster), {path: fingerprint(path) for path in files}

    before = state()
    result = cluster.tandem("prepare", *words, check=False, **options)
    assert result.returncode > 0
    assert reason in result.stderr
    assert result.stdout == ""
    assert state() == before


def device_class(cluster, osd):
    return cluster.monitor("osd crush get-device-class", ids=[str(osd)])[0]["device_class"]


@pytest.mark.parametrize(
    "words, reason",
    [
        ("", "--data is required"),
        ("--data missing", "missing: No such file"),
        ("--data .", "neither a block device nor a regular file"),
        ("--data small", "small is too small"),
        ("--data a --journal small", "small is too small"),
        ("--data a --journal a", "a is named twice"),
        ("--data a --data symlink", "symlink is named twice: it is also a"),
        ("--data a --journal hardlink", "hardlink is named twice"),
        ("--data a --data small", "small is too small"),
        ("--data a --stripe-unit 1M", "for several data devices only"),
        ("--data a --data b --stripe-unit 6K", "the unit must be a multiple of 4 KiB"),
        ("--data a --data b --segment-width 3", "the width must be from 1 to the number"),
        ("--data a --data b --segment-width two", "--segment-width: 'two' is not a number"),
        ("--data a --journal b --journal b", "b is named twice"),
        ("--data a --scatter 10M/100M", "scattered logs are for class hdd only"),
        ("--data a --class hdd --scatter 10M", "--scatter is none or two sizes"),
        ("--data a --class hdd --scatter 10M/12M", "half of its group"),
        ("--data a --class hdd --journal-size 16M", "no journal to give a size"),
        ("--data a --set early_ack=on", "early_ack is for class hdd only"),
        ("--data a --class hdd --set early_ack", "--set takes NAME=VALUE"),
        ("--data a --class hdd --set early=on", "there is no setting 'early'"),
        ("--data a --journal b --class ssd", "--journal does not go with --class ssd"),
        ("--data a --class nvme", "not 'nvme'"),
        ("--data a --journal b --journal-size 64X", "'64X' is not a size"),
        ("--data a --journal b --journal-size 0", "--journal-size must be at least"),
        ("--data a --journal b --journal-size 10GiB", "does not fit on b"),
        ("--data a b", "unexpected argument 'b'"),
        ("--data a --name client.stranger", "cannot connect as client.stranger"),
    ],
)
def test_bad_request_is_refused(cluster, scratch, blank, words, reason):
    for name in "abc":
        blank(name)
    blank("small", 256 * MIB - 4096)
    (scratch / "symlink").symlink_to("a")
    (scratch / "hardlink").hardlink_to(scratch / "a")
    assert_refused(cluster, scratch, reason, *words.split(), cwd=scratch)


@pytest.mark.parametrize(
    "fill, reason",
    [
        (lambda _, path: run("mke2fs", "-q", "-t", "ext4", path), "a filesystem (ext4)"),
        (lambda _, path: run("mkswap", path), "a signature (swap)"),
        (lambda _, path: run("sfdisk", path, input="label: gpt\n,"), "a partition table (gpt)"),
        (lambda _, path: run("sfdisk", path, input="label: dos\n,"), "a partition table (dos)"),
        (osds.add_bluestore, "another OSD (BlueStore)"),
        (osds.add_tandemstore, "another OSD (TandemStore"),
    ],
    ids=["ext4", "swap", "gpt", "dos", "bluestore", "tandemstore"],
)
def test_device_with_content_is_refused(cluster, scratch, blank, fill, reason):
    taken = blank("taken", 1 * GIB)
    fill(cluster, taken)
    reason = f"{taken} holds {reason}"
    assert_refused(cluster, scratch, reason, "--data", taken)
    assert_refused(cluster, scratch, reason, "--data", blank("free"), "--journal", taken)


def test_devices_of_a_running_osd_are_refused(cluster, blank):
    data, journal = blank("data"), blank("journal")
    osd = osds.add_tandemstore(cluster, data, "--journal", journal)
    osds.start(cluster, osd)
    try:
        before = cluster.monitor("osd ls")
        for device in (data, journal):
            result = cluster.tandem("prepare", "--data", device, check=False)
            assert (result.returncode, f"{device} is in use" in result.stderr) == (1, True)
        assert cluster.monitor("osd ls") == before
    finally:
        osds.stop(cluster, osd)


@pytest.mark.usefixtures("loop_devices")
def test_block_device_in_use_is_refused(cluster, scratch, blank):
    file = blank("file")
    with loop_device(file) as device:
        reason = f"is in use: it backs {device}. 'losetup --detach {device}' frees it"
        assert_refused(cluster, scratch, reason, "--data", file)
        # The claim that a mounted filesystem makes.
        with open(os.open(device, os.O_RDONLY | os.O_EXCL)):
            assert_refused(cluster, scratch, f"{device} is in use", "--data", device)


def test_missing_configuration_is_named(cluster, scratch, blank):
    environment = cluster.environment | {"CEPH_CONF": str(scratch / "absent.conf")}
    assert_refused(cluster, scratch, "absent.conf", "--data", blank("data"), env=environment)


def test_occupied_directory_is_left_alone(cluster, scratch, blank):
    directory = osds.data_directory(cluster, len(cluster.monitor("osd ls")))
    directory.mkdir()
    (directory / "precious").touch()
    assert_refused(cluster, scratch, "not an empty directory", "--data", blank("data"))
    (directory / "precious").unlink()
    directory.rmdir()


@pytest.mark.parametrize("ending", ["failure", "ctrl-c"])
def test_late_ending_is_rolled_back(cluster, scratch, blank, ending):
    # Stands in for `ceph-osd --mkfs`, the last step.
    last_step = scratch / "ceph-osd"
    action = "exit 1" if ending == "failure" else f"exec sleep {PATIENCE_SECONDS}"
    last_step.write_text(f"#!/bin/sh\necho no luck >&2\ntouch reached\n{action}\n")
    last_step.chmod(0o755)
    devices = ["--data", blank("data"), "--journal", blank("journal")]
    before = traces(cluster)
    with subprocess.Popen(
        [TANDEM, "prepare", *devices], cwd=scratch, stderr=subprocess.PIPE, text=True,
        env=cluster.environment | {"PATH": f"{scratch}:{os.environ['PATH']}"},
    ) as process:
        wait_until("the last step", (scratch / "reached").exists)
        if ending == "ctrl-c":
            assert traces(cluster) != before
            process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=PATIENCE_SECONDS)[1]
    if ending == "failure":
        assert (process.returncode, "no luck" in errors) == (1, True)
    else:
        assert (process.returncode, "interrupted" in errors) == (-signal.SIGINT, True)
    assert traces(cluster) == before
    # The devices count as blank again, and the id is free.
    assert int(cluster.tandem("prepare", *devices).stdout) == len(before[0])


def test_directory_and_class(cluster, scratch, blank):
    plain = osds.add_tandemstore(cluster, blank("plain"))
    bare = osds.add_tandemstore(cluster, blank("bare"), "--class", "hdd")
    data, journal = blank("data"), blank("journal")
    result = cluster.tandem("prepare", "--data", "data", "--journal", "journal", cwd=scratch)
    backup = int(result.stdout)
    assert [bare, backup] == [plain + 1, plain + 2]
    assert [device_class(cluster, osd) for osd in (plain, bare, backup)] == ["ssd", "hdd", "hdd"]

    directory = osds.data_directory(cluster, backup)
    assert (directory / "type").read_text() == "tandemstore\n"
    assert (directory / "fsid").read_text().strip() == osds.states(cluster)[backup]["uuid"]
    assert (directory / "block").readlink() == data
    assert (directory / "block.journal").readlink() == journal

    secret = cluster.monitor("auth get-key", entity=f"osd.{backup}")["key"]
    assert secret not in result.stdout + result.stderr
    files = [*directory.iterdir(), *(cluster.directory / "log").iterdir()]
    holders = [
        path for path in files if not path.is_symlink() and secret.encode() in path.read_bytes()
    ]
    assert holders == [directory / "keyring"]
    assert holders[0].stat().st_mode & 0o077 == 0


def test_bootstrap_key_is_enough(cluster, scratch, blank):
    name, keyring = "client.bootstrap-osd", scratch / "keyring"
    cluster.run("ceph", "auth", "get", name, "-o", keyring)
    environment = cluster.environment | {"CEPH_ARGS": f"--keyring {keyring}"}
    result = cluster.tandem("prepare", "--data", blank("data"), "--name", name, env=environment)
    assert int(result.stdout) in cluster.monitor("osd ls")


def assert_serves(cluster, *members):
    osds.start(cluster, *members)
    cluster.create_pool("pool", 1, size=len(members))
    with cluster.client.open_ioctx("pool") as context:
        context.write_full("thing", b"content" * 20000)
        context.write("thing", b"CON", 0)
        assert context.read("thing", 14) == b"CONtentcontent"
    pgs.assert_consistent(cluster)


def test_without_cephx_on_the_smallest_files(scratch, blank):
    with Cluster(scratch / "cluster", "--no-osds", "--no-cephx") as cluster:
        (cluster.directory / "keyring").unlink()
        ssd = osds.add_tandemstore(cluster, blank("ssd"))
        hdd = osds.add_tandemstore(cluster, blank("hdd"), "--journal", blank("journal"))
        assert_serves(cluster, ssd, hdd)


@pytest.mark.usefixtures("loop_devices")
def test_on_block_devices(scratch, blank):
    with contextlib.ExitStack() as stack:
        plain, data, journal = (
            stack.enter_context(loop_device(blank(name), "--sector-size", sector))
            for name, sector in (("plain", "512"), ("data", "4096"), ("journal", "512"))
        )
        cluster = stack.enter_context(Cluster(scratch / "cluster", "--no-osds"))
        first = osds.add_tandemstore(cluster, plain)
        rotational = pathlib.Path("/sys/block", plain.name, "queue/rotational").read_text()
        assert device_class(cluster, first) == ("hdd" if int(rotational) else "ssd")
        assert_serves(cluster, first, osds.add_tandemstore(cluster, data, "--journal", journal))
