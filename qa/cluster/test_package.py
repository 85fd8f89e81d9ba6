"""The package, with dpkg at work on a scratch root. Nothing is installed on the host."""

import re
import shutil

import pytest

from harness import system
from harness.installed import BOOT_UNIT, assert_demo_succeeds
from harness.system import BUILD, environment, run


@pytest.fixture(scope="module")
def package():
    directory = system.new_directory("tandem-qa.")
    try:
        run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", directory)
        (made,) = directory.glob("tandemstore_*.deb")
        yield made
    finally:
        shutil.rmtree(directory)


class Host:
    """Its ceph-osd package has the real program behind a script, and stands in for all others."""

    def __init__(self, scratch, package):
        needed = re.findall(r"(?:^|, )([^ ,]+)", run("dpkg-deb", "-f", package, "Depends").stdout)
        self.others = ", ".join(f"{name.strip()} (= 99:0)" for name in set(needed) - {"ceph-osd"})
        self.scratch = scratch
        self.root = scratch / "root"
        (self.root / "var/lib/dpkg").mkdir(parents=True)
        self.version = ".".join(map(str, system.ceph_version()))

    def dpkg(self, *words, check=True):
        path = f"{self.root}/usr/bin:{environment()['PATH']}"
        return run(
            "dpkg", "--root", self.root, "--log=/dev/null", "--force-not-root,script-chrootless",
            *words, env=environment(PATH=path), check=check,
        )

    def install_ceph(self, version, before_start="", check=True):
        tree = self.scratch / f"ceph-osd-{version}"
        (tree / "DEBIAN").mkdir(parents=True, mode=0o755)
        (tree / "DEBIAN/control").write_text(
            f"Package: ceph-osd\nVersion: {version}\nArchitecture: all\nMaintainer: none\n"
            f"Provides: {self.others}\nDescription: a stand-in\n"
        )
        (tree / "usr/bin").mkdir(parents=True)
        script = tree / "usr/bin/ceph-osd"
        script.write_text(f'#!/bin/sh\n{before_start}\nexec {shutil.which("ceph-osd")} "$@"\n')
        script.chmod(0o755)
        run("dpkg-deb", "--build", tree, f"{tree}.deb")
        return self.dpkg("--install", f"{tree}.deb", check=check)

    def installed(self, name):
        query = ("--admindir", self.root / "var/lib/dpkg", "--showformat=${Version}", "--show")
        return run("dpkg-query", *query, name).stdout


@pytest.fixture
def host(package, scratch):
    made = Host(scratch, package)
    made.install_ceph(f"{made.version}+ds-1")
    made.dpkg("--install", package)
    return made


def test_package_serves_rbd_and_has_its_manual(host, package, scratch):
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert all(name in depends for name in (f"ceph-osd (>= {host.version})", "librocksdb"))
    prefix = host.root / "usr"
    assert '"/usr/bin/tandem"' in (prefix / BOOT_UNIT).read_text()
    assert_demo_succeeds(prefix, scratch)

    commands = re.findall(r"(?m)^  (\w+) ", run(prefix / "bin/tandem", "--help").stdout)
    (page,) = prefix.glob("share/man/man8/tandem.8*")
    manual = run("man", "--warnings", "--local-file", page)
    assert manual.stderr == "" and all(command in manual.stdout for command in commands)

    def complete(*words):
        script = '. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _tandem "$1"'
        script += '; echo "${COMPREPLY[@]}"'
        file = prefix / "share/bash-completion/completions/tandem"
        return run("bash", "-c", script, file, prefix / "bin/tandem", *words).stdout.split()

    assert sorted(complete("")) == sorted(commands)
    assert complete("prepare", "--cache-") == ["--cache-size"]


def test_another_version_of_ceph_is_refused_before_it_is_unpacked(host):
    major, minor, patch = system.ceph_version()
    for version in (f"{major}.{minor}.{patch + 1}+ds-1", f"{major + 2}.2.0-1"):
        refusal = host.install_ceph(version, check=False)
        assert refusal.returncode != 0 and "tandemstore" in refusal.stderr
        assert host.installed("ceph-osd") == f"{host.version}+ds-1"


def test_an_update_of_ceph_is_checked(host):
    host.install_ceph(f"{host.version}+ds-2")
    damage = BUILD.resolve() / "osd_glue/test/libabi_damage.so"
    other_abi = f'export ABI_DAMAGE=slots LD_PRELOAD="$LD_PRELOAD:{damage}"'
    update = host.install_ceph(f"{host.version}+ds-3", other_abi, check=False)
    assert update.returncode != 0
    assert "is umount(), not mount()" in update.stderr and "do not restart" in update.stderr
    host.install_ceph(f"{host.version}+ds-4")
    host.dpkg("--configure", "--pending")


def test_package_stays_while_an_osd_needs_it(host, package):
    for osd, kind in enumerate(("bluestore", "tandemstore")):
        directory = host.root / f"var/lib/ceph/osd/ceph-{osd}"
        directory.mkdir(parents=True)
        (directory / "type").write_text(kind + "\n")
    refusal = host.dpkg("--remove", "tandemstore", check=False)
    assert refusal.returncode != 0 and "ceph-1" in refusal.stderr and "ceph-0" not in refusal.stderr
    host.dpkg("--install", package)
    shutil.rmtree(directory)
    host.dpkg("--remove", "tandemstore")
    assert not (host.root / "usr/bin/tandem").exists()
