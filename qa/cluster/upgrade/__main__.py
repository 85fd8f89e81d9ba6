"""The command line of qa/upgrade, and the steps of the upgrade."""

import argparse
import os
import pathlib
import shutil
import signal
import sys
import time

from harness import osds, pgs, system
from harness.cluster import EAGER_SETTINGS
from harness.soak import run_soak, say
from thrasher.faults import DATA_BYTES, add_spare_osds
from thrasher.workload import Workload
from upgrade.toolsets import MovingCluster, Toolset, build_checkout, build_commit

_DESCRIPTION = """
Makes a cluster of eight OSDs of every shape under Ceph 16 with a released TandemStore. Under
verified RBD load, it upgrades them one at a time to this checkout on Ceph 18, and then on Ceph 20.
Each release ends with a deep scrub. It needs root, for qa/root. After a failure the cluster's files
are kept and the exit status is 1.
"""
_FIRST_RELEASE = "0ff4e4e3592b43f5041043fd922348f42cb0654a"
_REQUESTS_PER_SECOND = 100
_FILL_SECONDS = 30
# So that each OSD has writes to catch up on, from peers of either release.
_AWAY_SECONDS = 3


def releases_of(cluster: MovingCluster) -> dict[int, str]:
    return {osd["id"]: osd["ceph_release"] for osd in cluster.monitor("osd metadata")}


def upgrade_to(cluster: MovingCluster, toolset: Toolset, workload: Workload) -> None:
    cluster.use(toolset)
    say(f"moving the monitor and the manager to {toolset.release}")
    cluster.monitor("osd set", key="noout")
    osds.end_daemons(cluster, ["mgr.a", "mon.a"], signal.SIGTERM)
    cluster.up()
    for osd in sorted(osds.states(cluster)):
        say(f"moving osd.{osd} to {toolset.release}")
        before = workload.counts().get("writes", 0)
        osds.stop(cluster, osd)
        osds.objectstore_tool(cluster, osd, "--op", "fsck-deep")
        time.sleep(_AWAY_SECONDS)
        osds.start(cluster, osd)
        pgs.wait_clean(cluster)
        workload.check()
        assert releases_of(cluster)[osd] == toolset.release
        assert workload.counts()["writes"] > before, "the load stood still"
    cluster.monitor("osd require-osd-release", release=toolset.release)
    cluster.monitor("osd unset", key="noout")
    say("deep-scrubbing every PG")
    pgs.assert_consistent(cluster)


def upgrade(cluster: MovingCluster, newer: list[Toolset]) -> dict[str, int]:
    cluster.configure(**EAGER_SETTINGS)
    # The first release has no such shape.
    add_spare_osds(cluster, without=["shingled"])
    pgs.wait_clean(cluster)
    assert set(releases_of(cluster).values()) == {"pacific"}
    with Workload(cluster, 1, _REQUESTS_PER_SECOND) as workload:
        time.sleep(_FILL_SECONDS)
        for toolset in newer:
            upgrade_to(cluster, toolset, workload)
        time.sleep(_FILL_SECONDS)
    say("comparing the image and its snapshots, then scrubbing and checking each store")
    workload.verify_all()
    pgs.assert_consistent(cluster)
    everyone = sorted(osds.states(cluster))
    osds.stop(cluster, *everyone)
    for osd in everyone:
        osds.objectstore_tool(cluster, osd, "--op", "fsck-deep")
    return workload.counts()


def main() -> int:
    parser = argparse.ArgumentParser(prog="qa/upgrade", description=_DESCRIPTION)
    origin = parser.add_mutually_exclusive_group()
    origin.add_argument("--commit", default=_FIRST_RELEASE,
                        help="what writes the cluster under Ceph 16 (default: the first release)")
    origin.add_argument("--tandem", type=pathlib.Path, metavar="PATH",
                        help="a build of it that exists already, under TMPDIR or the checkout")
    arguments = parser.parse_args()
    _, *newer = (build_checkout(release) for release in ("pacific", "reef", "tentacle"))
    directory = system.new_directory("tandem-upgrade.")
    try:
        first = (Toolset("pacific", arguments.tandem.resolve()) if arguments.tandem
                 else build_commit(arguments.commit, directory / "released"))
    except BaseException:
        shutil.rmtree(directory)
        raise
    say(f"in {directory}")
    cluster = MovingCluster(directory / "cluster", first, "--size", str(DATA_BYTES))
    return run_soak(cluster, lambda: upgrade(cluster, newer))


if __name__ == "__main__":
    exit_status = main()
    sys.stdout.flush()
    os._exit(exit_status)  # An orderly exit would wait for the client's requests in flight.
