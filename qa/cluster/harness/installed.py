"""What must hold for TandemStore once it is installed under a prefix."""

import pathlib

from harness.system import MIB, run

BOOT_UNIT = "lib/systemd/system/tandem-activate.service"


def assert_demo_succeeds(prefix: pathlib.Path, scratch: pathlib.Path) -> None:
    (scratch / "file").write_bytes(bytes(range(256)) * 4096)
    printed = run(prefix / "bin/tandem", "demo", "file", cwd=scratch).stdout
    assert f"All {MIB} bytes match" in printed
