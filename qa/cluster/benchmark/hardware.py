"""The devices of a run: real ones, or files for SSDs and the model for HDDs."""

import contextlib
import dataclasses
import os
import pathlib
import signal
import stat
import subprocess
from collections.abc import Iterator

from harness import system
from harness.system import GIB, MIB

SSDS = 3
HDDS = 2
MODELLED_HDD_BYTES = 8 * GIB


@dataclasses.dataclass(frozen=True)
class Hardware:
    ssds: list[pathlib.Path]
    hdds: list[pathlib.Path]
    description: str


def check_real(paths: list[pathlib.Path]) -> None:
    """Refuses whatever might hold someone's data."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("a device is named twice")
    for path in paths:
        if not stat.S_ISBLK(path.stat().st_mode):
            raise ValueError(f"{path} is not a block device")
        # O_EXCL fails for one that is mounted or held.
        with open(os.open(path, os.O_RDONLY | os.O_EXCL), "rb") as device:
            if any(device.read(MIB)) or system.run("wipefs", "--no-act", path).stdout:
                raise ValueError(f"{path} is not blank; wipe it first if you mean to lose its data")


def size_of(path: pathlib.Path) -> int:
    with open(path, "rb") as device:
        return device.seek(0, os.SEEK_END)


def wipe(path: pathlib.Path) -> None:
    """Erases the labels of either store."""
    with open(path, "r+b", buffering=0) as device:
        device.write(bytes(4 * MIB))
        os.fsync(device.fileno())
        os.posix_fadvise(device.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def written_file(path: pathlib.Path, size_bytes: int) -> pathlib.Path:
    """Fully written, so that no later write makes the filesystem allocate."""
    if system.run("stat", "--file-system", "--format=%T", path.parent).stdout.strip() == "tmpfs":
        raise ValueError(f"{path.parent} is in memory; set TMPDIR to a directory on a disk")
    count = f"count={size_bytes // (4 * MIB)}"
    system.run("dd", "if=/dev/zero", f"of={path}", "bs=4M", count, "oflag=direct", "conv=fsync")
    return path


@dataclasses.dataclass(frozen=True)
class ModelledHdd:
    device: pathlib.Path
    server: subprocess.Popen[bytes]

    @contextlib.contextmanager
    def frozen(self) -> Iterator[None]:
        """No request completes meanwhile."""
        self.server.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.server.send_signal(signal.SIGCONT)

    def requests_in_flight(self) -> int:
        counts = pathlib.Path("/sys/block", self.device.name, "inflight").read_text()
        return sum(map(int, counts.split()))


@contextlib.contextmanager
def served_device(
    program: str, file: pathlib.Path, *arguments: object, environment: dict[str, str] | None = None
) -> Iterator[tuple[pathlib.Path, subprocess.Popen[bytes]]]:
    """A loop device on a file that one of our FUSE programs serves, and that program."""
    if not system.can_use_loop_devices():
        raise ValueError(f"{program} needs root, for a loop device")
    file.touch()
    command = [str(word) for word in (system.TANDEM.with_name(program), file, *arguments)]
    # In a session of its own, so that Ctrl-C does not take the device from under its users.
    with subprocess.Popen(command, start_new_session=True, env=environment) as server:
        try:
            system.wait_until(program, lambda: server.poll() or file.stat().st_size)
            with system.loop_device(file, "--direct-io=on") as device:
                yield device, server
        finally:
            server.terminate()


@contextlib.contextmanager
def modelled_hdd(
    file: pathlib.Path, size_bytes: int = MODELLED_HDD_BYTES, shingles: tuple[int, ...] = (),
    warm: bool = False,
) -> Iterator[ModelledHdd]:
    """`shingles` makes it drive-managed, with these bytes of a band and of its cache."""
    arguments = (size_bytes, *shingles, *(["--warm"] if warm else []))
    with served_device("tandem-hdd", file, *arguments) as (device, server):
        pathlib.Path("/sys/block", device.name, "queue/rotational").write_text("1")
        yield ModelledHdd(device, server)


@contextlib.contextmanager
def provide(
    directory: pathlib.Path, ssds: list[pathlib.Path], hdds: list[pathlib.Path], ssd_bytes: int,
    hdd_bytes: int = MODELLED_HDD_BYTES, shingles: tuple[int, ...] = (), warm: bool = False,
) -> Iterator[Hardware]:
    """Stand-ins take the place of an empty list."""
    check_real(ssds + hdds)
    description = "SSDs: {}; HDDs: {}".format(
        ", ".join(map(str, ssds)) or "files on the local disk",
        ", ".join(map(str, hdds)) or "modelled",
    )
    with contextlib.ExitStack() as stack:
        for path in ssds + hdds:
            stack.callback(wipe, path)
        models = (
            modelled_hdd(directory / f"hdd{i}", hdd_bytes, shingles, warm) for i in range(HDDS)
        )
        hdds = hdds or [stack.enter_context(model).device for model in models]
        ssds = ssds or [written_file(directory / f"ssd{i}", ssd_bytes) for i in range(SSDS)]
        yield Hardware(ssds, hdds, description)
