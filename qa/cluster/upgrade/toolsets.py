"""Builds of TandemStore for each release of Ceph, and a cluster that moves between them."""

import dataclasses
import pathlib
import subprocess

from harness import system
from harness.cluster import Cluster

_SOURCE = pathlib.Path(__file__).resolve().parents[3]
_ROOT = _SOURCE / "qa/root"


@dataclasses.dataclass(frozen=True)
class Toolset:
    release: str
    tandem: pathlib.Path


def build_checkout(release: str) -> Toolset:
    built = subprocess.run(
        [_ROOT, release, "tools/build"], cwd=_SOURCE, check=True, stdout=subprocess.PIPE, text=True
    )
    return Toolset(release, pathlib.Path(built.stdout.strip()))


def build_commit(commit: str, directory: pathlib.Path) -> Toolset:
    """For Pacific. It uses the packages that build_checkout has installed."""
    directory.mkdir()
    archive = directory / "source.tar"
    system.run("git", "-c", "safe.directory=*", "archive", "--output", archive, commit, cwd=_SOURCE)
    system.run("tar", "--extract", "--file", archive, cwd=directory)
    for words in (["-S.", "-Bbuild", "-GNinja", "-DTANDEM_TESTS=OFF"], ["--build", "build"]):
        system.run(_ROOT, "pacific", "cmake", *words, cwd=directory, timeout=1800)
    return Toolset("pacific", directory / "build/bin/tandem")


class MovingCluster(Cluster):
    """Whatever is started comes from `toolset`. What runs already stays as it is."""

    def __init__(self, directory: pathlib.Path, toolset: Toolset, *options: str) -> None:
        super().__init__(directory, *options)
        self.use(toolset)

    def use(self, toolset: Toolset) -> None:
        self.launcher = [str(_ROOT), toolset.release]
        self.tandem_path = toolset.tandem
