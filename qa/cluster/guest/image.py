"""The guest's disk: a bare Debian of the host's release, with the package installed."""

import os
import pathlib
import platform
import shutil

from harness import system

_PACKAGES = (
    "linux-image-amd64 systemd-sysv udev dbus kmod qemu-guest-agent lvm2 cryptsetup-bin fdisk "
    "e2fsprogs fio ceph-mon ceph-mgr ceph-osd"
)
_LIMIT_SECONDS = 3600

# The mounts end with the shell.
_ENTER = """
    root=$1; shift
    for path in /dev /proc /sys; do mount --rbind $path "$root$path"; done
    exec chroot "$root" env DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8 "$@"
"""


def _inside(root: pathlib.Path, *words: object) -> None:
    enter = ("unshare", "--mount", "sh", "-ec", _ENTER, "sh", root)
    system.run(*enter, *words, timeout=_LIMIT_SECONDS)


def _install(root: pathlib.Path, *packages: object) -> None:
    _inside(root, "apt-get", "install", "--yes", "--no-install-recommends", *packages)


def _base() -> pathlib.Path:
    """Is made once, beside the roots of `qa/root`."""
    suite = platform.freedesktop_os_release()["VERSION_CODENAME"]
    roots = pathlib.Path(os.environ.get("TANDEM_ROOTS") or "/var/tmp/tandem-roots")
    root = roots / f"guest-{suite}"
    if (root / ".finished").exists():
        return root
    if root.exists():
        raise RuntimeError(f"{root} is not a finished root; remove it")
    roots.mkdir(exist_ok=True)
    mirror = os.environ.get("TANDEM_MIRROR", "").split()
    bootstrap = ("unshare", "--mount", "debootstrap", "--variant=minbase", suite, root, *mirror)
    system.run(*bootstrap, timeout=_LIMIT_SECONDS)
    # Installing a package must start no daemon on the host.
    (root / "usr/sbin/policy-rc.d").write_text("#!/bin/sh\nexit 101\n")
    (root / "usr/sbin/policy-rc.d").chmod(0o755)
    (root / "etc/dpkg/dpkg.cfg.d/unsafe-io").write_text("force-unsafe-io\n")
    (root / "etc/hosts").write_text("127.0.0.1 localhost guest\n")
    (root / "etc/hostname").write_text("guest\n")
    _install(root, *_PACKAGES.split())
    _inside(root, "apt-get", "clean")
    (root / ".finished").touch()
    return root


def make(folder: pathlib.Path) -> None:
    """Leaves `root.img`, `vmlinuz` and `initrd.img` in the folder."""
    root = folder / "root"
    system.run("cp", "--archive", _base(), root, timeout=_LIMIT_SECONDS)
    system.run("cpack", "--config", system.BUILD / "CPackConfig.cmake", "-B", folder / "package")
    (package,) = (folder / "package").glob("*.deb")
    shutil.copy(package, root / "tandemstore.deb")
    _install(root, "/tandemstore.deb")
    for name in ("vmlinuz", "initrd.img"):
        shutil.copy(root / name, folder / name)
    system.run("mkfs.ext4", "-q", "-d", root, folder / "root.img", "8G", timeout=_LIMIT_SECONDS)
    shutil.rmtree(root)
