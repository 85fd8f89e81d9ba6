"""`cmake --install` and the systemd units. Nothing is installed on the host."""

import contextlib
import ctypes
import pathlib
import pwd
import re
import shlex
import shutil
import subprocess

import pytest

from harness import osds, pgs, system
from harness.installed import BOOT_UNIT, assert_demo_succeeds
from harness.objects import Objects
from harness.system import BUILD, GIB, MIB, environment, loop_device, run, sparse_file

SOURCE = pathlib.Path(__file__).resolve().parents[2]
STOCK_UNIT = pathlib.Path("/lib/systemd/system/ceph-osd@.service")
PR_SET_MDWE = 65


@pytest.mark.skipif(not (SOURCE / ".git").exists(), reason="this is no git checkout")
def test_install_from_a_clone(scratch):
    clone, build, prefix = scratch / "clone", scratch / "build", scratch / "a prefix"
    run("git", "-c", "safe.directory=*", "clone", "--depth=1", SOURCE.as_uri(), clone)
    # Unoptimised, which builds in half the time.
    options = ("-GNinja", "-DTANDEM_TESTS=OFF", "-DCMAKE_BUILD_TYPE=None")
    run("cmake", "-S", clone, "-B", build, *options)
    run("cmake", "--build", build, timeout=1800)
    run("cmake", "--install", build, "--prefix", prefix)
    shutil.rmtree(clone)
    shutil.rmtree(build)
    assert_demo_succeeds(prefix, scratch)


class Unit:
    """Runs a service's commands as systemd would, with its own /var/lib/ceph/osd."""

    def __init__(self, cluster, osd, defaults, *files):
        self.cluster = cluster
        self.values = {}
        for line in "".join(file.read_text() for file in files).replace("%i", str(osd)).split("\n"):
            name, _, value = line.partition("=")
            self.values.setdefault(name, []).append(value)
        pairs = (word.split("=", 1) for v in self.values["Environment"] for word in shlex.split(v))
        self.environment = cluster.environment | dict(pairs)
        self.files = [
            defaults if name == "-/etc/default/ceph" else pathlib.Path(name.removeprefix("-"))
            for name in self.values["EnvironmentFile"]
        ]
        self.stock = cluster.directory / "stock"
        self.stock.mkdir(exist_ok=True)
        with contextlib.suppress(FileExistsError):
            (self.stock / f"ceph-{osd}").symlink_to(osds.data_directory(cluster, osd))

    def start(self):
        for command in self.values["ExecStartPre"]:
            assert self.spawn(command.removeprefix("-")).wait(system.PATIENCE_SECONDS) == 0
        return self.spawn(*self.values["ExecStart"])

    def spawn(self, command):
        # The files are read before each command, and override what the unit itself sets.
        words = (word for f in self.files if f.exists() for word in shlex.split(f.read_text()))
        variables = self.environment | dict(word.split("=", 1) for word in words)
        words = shlex.split(command.replace("${CLUSTER}", self.environment.get("CLUSTER", "")))
        script = 'mount --bind "$0" /var/lib/ceph/osd && exec "$@"'
        restricted = self.values["MemoryDenyWriteExecute"][-1] == "true"
        with open(self.cluster.directory / "log/unit.out", "a") as output:
            return subprocess.Popen(
                ["unshare", "--mount", "sh", "-c", script, self.stock, *words],
                cwd=self.cluster.directory, env=variables, stdout=output, stderr=output,
                preexec_fn=lambda: restricted and ctypes.CDLL(None).prctl(PR_SET_MDWE, 1, 0, 0, 0),
            )


@contextlib.contextmanager
def own_loop_device(file):
    with loop_device(file) as device:
        owner = device.stat()
        try:
            yield device
        finally:
            shutil.chown(device, owner.st_uid, owner.st_gid)


@pytest.mark.usefixtures("loop_devices")
def test_units_start_an_osd_as_ceph_after_a_reboot(empty, scratch, generator):
    cluster, prefix, units = empty, scratch / "prefix", scratch / "units"
    run("cmake", "--install", BUILD, "--prefix", prefix)
    for path in (scratch, cluster.directory.parent, cluster.directory, cluster.directory / "osd"):
        path.chmod(0o755)
    for name in ("log", "run"):
        shutil.chown(cluster.directory / name, "ceph")
    (scratch / "systemctl").write_text(f'#!/bin/sh\necho "$@" >>{scratch}/calls\n')
    (scratch / "systemctl").chmod(0o755)
    variables = environment(CEPH_CONF=cluster.configuration, TANDEM_UNIT_DIRECTORY=units)
    variables["PATH"] = f"{scratch}:{variables['PATH']}"
    boot_unit = prefix / BOOT_UNIT
    at_boot = shlex.split(re.search(r"(?m)^ExecStart=(.*)", boot_unit.read_text())[1])
    drop_in = units / "ceph-osd@0.service.d/tandemstore.conf"
    hdd, ssd = sparse_file(scratch / "hdd", GIB), sparse_file(scratch / "ssd", 256 * MIB)
    objects = Objects(cluster, "objects", generator)
    defaults = scratch / "defaults"
    defaults.write_text("LD_PRELOAD=libanl.so.1\n")

    for boot, order in enumerate([(hdd, ssd), (ssd, hdd)]):
        with own_loop_device(order[0]) as first, own_loop_device(order[1]) as second:
            if boot == 0:
                osds.add_tandemstore(cluster, first, "--journal", second)
            shutil.rmtree(osds.data_directory(cluster, 0))
            run(*at_boot, "--device", first, "--device", second, env=variables)
            assert (scratch / "calls").read_text().count("start --no-block ceph-osd@0") == boot + 1
            assert list(units.iterdir()) == [drop_in.parent]
            verified = run(
                "systemd-analyze", "verify", "--man=no", boot_unit, "ceph-osd@0.service",
                boot_unit.with_name("tandem-activate@loop0.service"),
                env=environment(SYSTEMD_UNIT_PATH=f"{units}:"),
            )
            assert "tandem" not in verified.stderr

            unit = Unit(cluster, 0, defaults, STOCK_UNIT, drop_in)
            assert unit.values["MemoryDenyWriteExecute"] == ["true"]
            process = unit.start()
            try:
                system.wait_until("boot", lambda: process.poll() or osds.states(cluster)[0]["up"])
                state = pathlib.Path(f"/proc/{process.pid}/status").read_text()
                assert re.search(r"Uid:\s(\d+)", state)[1] == str(pwd.getpwnam("ceph").pw_uid)
                assert "libanl.so" in pathlib.Path(f"/proc/{process.pid}/maps").read_text()
                if boot == 0:
                    cluster.create_lone_pool("objects")
                objects.write(20)
                assert objects.wrong() == []
                pgs.assert_consistent(cluster)
                osds.stop(cluster, 0)
            finally:
                process.kill()
                process.wait()
