"""`tandem` itself, and its subcommands run, cluster and demo."""

import json
import os
import pathlib
import pwd
import shutil
import signal
import subprocess

import pytest

from harness.system import (
    BUILD, MIB, PATIENCE_SECONDS, TANDEM, environment, processes_under, run, wait_until,
)


@pytest.mark.parametrize("words", ["", "prepare", "run", "cluster", "cluster up", "demo", "zap"])
def test_help(words):
    assert run(TANDEM, *words.split(), "--help").stdout.startswith(f"Usage: tandem {words}")


@pytest.mark.parametrize(
    "words, status, reason",
    [
        ("frobnicate", 2, "unknown command 'frobnicate'"),
        ("run", 2, "PROGRAM is missing"),
        ("run no-such-program", 1, "cannot run no-such-program"),
        ("cluster sideways new", 2, "expected 'up DIR' or 'down DIR'"),
        ("cluster up", 2, "DIR is missing"),
        ("cluster up new --size 1M", 2, "--size must be at least 256 MiB"),
        ("cluster up .", 1, "not an empty directory"),
        ("cluster up a$b", 1, "ceph.conf cannot name"),
        ("cluster down .", 1, "holds no cluster"),
        ("status", 2, "directory is required"),
        ("status .", 1, "is not a TandemStore OSD"),
        ("list --format xml", 2, "'xml' is neither text nor json"),
        ("activate", 2, "either an OSD's id, --all or --arrived"),
        ("zap --yes --device precious", 1, "precious"),
        ("pool create", 2, "name is missing"),
        ("pool create a --copies 1", 2, "not a number from 2 to 10"),
        ("demo missing", 1, "missing: No such file"),
        ("demo precious", 1, "precious is empty"),
        ("demo .", 1, "not a regular file"),
    ],
)
def test_mistake_is_named_and_changes_nothing(scratch, words, status, reason):
    (scratch / "precious").touch()
    result = run(TANDEM, *words.split(), cwd=scratch, env=environment(TMPDIR=scratch), check=False)
    assert (result.returncode, reason in result.stderr) == (status, True), result.stderr
    assert os.listdir(scratch) == ["precious"]


def test_run_passes_arguments_and_status():
    script = 'echo "$1"; grep -q libtandem_loader /proc/$$/maps && exit 7'
    result = run(TANDEM, "run", "sh", "-c", script, "sh", "--help", check=False)
    assert (result.returncode, result.stdout) == (7, "--help\n")


def test_run_without_the_plug_in_says_so(scratch):
    (scratch / "bin").mkdir()
    result = run(shutil.copy(TANDEM, scratch / "bin"), "run", "true", check=False)
    assert (result.returncode, "libtandem_loader.so is missing" in result.stderr) == (1, True)


def test_building_the_command_builds_the_plug_in(scratch):
    """tools/demo builds that one target."""
    source = pathlib.Path(__file__).parents[2]
    run("cmake", "-S", source, "-B", scratch, "-G", "Ninja", "-DTANDEM_TESTS=OFF")
    steps = run("ninja", "-C", scratch, "-t", "commands", "tandem").stdout
    for library in ("libtandem_loader.so", "libtandemstore.so"):
        assert f"-o lib/tandemstore/{library}" in steps


def listening_hosts(pids):
    lines = run("ss", "--no-header", "-lntup").stdout.splitlines()
    ours = [line for line in lines if any(f"pid={pid}," in line for pid in pids)]
    return {line.split()[4].rpartition(":")[0] for line in ours}


def test_cluster_of_an_ordinary_user_in_an_awkward_place(scratch, generator):
    prefix = scratch / "installed here"
    shutil.copytree(BUILD / "lib/tandemstore", prefix / "lib/tandemstore")
    (prefix / "bin").mkdir()
    tandem = shutil.copy(TANDEM, prefix / "bin")
    home = scratch / ("too long for a socket " * 5).strip()
    options = {"cwd": scratch, "env": environment(CEPH_CONF=home / "ceph.conf", HOME=scratch)}
    if os.geteuid() == 0:
        user = pwd.getpwnam("nobody")
        os.chown(scratch, user.pw_uid, user.pw_gid)
        options |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}

    def as_user(*words, **more):
        return run(*words, **options | more)

    content = generator.randbytes(5 * MIB)
    (scratch / "in").write_bytes(content)
    assert "export CEPH_CONF='" in as_user(tandem, "cluster", "up", home.name).stdout
    try:
        daemons = processes_under(home)
        assert len(daemons) == 5
        assert listening_hosts(daemons) == {"127.0.0.1"}

        def healthy():
            health = json.loads(as_user("ceph", "health", "detail", "--format=json").stdout)
            # Debian 13's manager cannot load its modules, whatever the store.
            return all("PyO3" in str(check) for check in health["checks"].values())

        wait_until("health", healthy)
        assert as_user("rados", "lspools", "--auth-client-required=none", check=False).returncode
        assert json.loads(as_user("ceph", "daemon", "osd.1", "status", cwd=home).stdout)["whoami"]
        as_user("rbd", "import", "in", "disk")

        as_user(tandem, "cluster", "up", home)
        assert processes_under(home) == daemons
        as_user(tandem, "cluster", "down", home)
        assert processes_under(home) == []

        as_user(tandem, "cluster", "up", home)
        as_user("rbd", "export", "disk", "out")
        assert (scratch / "out").read_bytes() == content
    finally:
        as_user(tandem, "cluster", "down", home)


def test_down_spares_a_stranger_and_up_refuses_a_moved_cluster(scratch):
    home = scratch / "cluster"
    run(TANDEM, "cluster", "up", home, "--no-osds")
    run(TANDEM, "cluster", "down", home)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as stranger:
        (home / "run/osd.0.pid").write_text(f"{stranger.pid}\n")
        assert "Stopped 0 daemons" in run(TANDEM, "cluster", "down", home).stdout
    assert stranger.returncode == 0

    result = run(TANDEM, "cluster", "up", home.rename(scratch / "moved"), check=False)
    assert (result.returncode, f"was made in {home}" in result.stderr) == (1, True)


@pytest.mark.parametrize("own_file", [False, True])
def test_demo(scratch, generator, own_file):
    temporary = scratch / "tmp"
    temporary.mkdir()
    content = generator.randbytes(5 * MIB + 123)
    (scratch / "my file").write_bytes(content)
    words = ["my file"] if own_file else []
    result = run(TANDEM, "demo", *words, cwd=scratch, env=environment(TMPDIR=temporary))
    assert f"All {len(content) if own_file else 96 * MIB} bytes match" in result.stdout
    assert (scratch / "my file").read_bytes() == content
    assert (os.listdir(temporary), processes_under(temporary)) == ([], [])


@pytest.mark.parametrize("moment", ["starting", "writing"])
def test_demo_cleans_up_after_ctrl_c(scratch, moment):
    with subprocess.Popen(
        [TANDEM, "demo"], env=environment(TMPDIR=scratch), stdout=subprocess.PIPE, text=True,
        start_new_session=True,
    ) as demo:
        if moment == "starting":
            wait_until("the first OSD", lambda: len(processes_under(scratch)) >= 3)
        else:
            assert any("Overwriting" in line for line in demo.stdout)
        os.killpg(demo.pid, signal.SIGINT)
        demo.communicate(timeout=PATIENCE_SECONDS)
    assert demo.returncode == -signal.SIGINT
    assert (os.listdir(scratch), processes_under(scratch)) == ([], [])
