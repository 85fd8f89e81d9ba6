"""The thrasher's command line and main loop."""

import argparse
import math
import os
import random
import sys
import time

from harness import pgs, system
from harness.cluster import EAGER_SETTINGS, Cluster
from harness.soak import run_soak, say
from thrasher.faults import DATA_BYTES, Faults, add_spare_osds
from thrasher.workload import Workload

_DESCRIPTION = """
Runs verified RBD load with snapshots on a local cluster of nine TandemStore OSDs, while OSDs are
killed and marked out and in, and PGs split and merge. It ends with a comparison of all data, a deep
scrub and a deep fsck of each OSD. The cluster lives under TMPDIR, or else /var/tmp. After a failure
its files are kept and the exit status is 1.
"""
# Later writes and backfills would wipe out a difference between copies, so look now and then.
_STEPS_BETWEEN_SCRUBS = 30


def positive(text: str) -> float:
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return value


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="qa/thrash", description=_DESCRIPTION)
    parser.add_argument("--minutes", type=positive, default=30, metavar="N",
                        help="how long to thrash (default: 30)")
    parser.add_argument("--seed", type=int, default=random.randrange(1 << 32), metavar="S",
                        help="fixes the faults and requests, not their timing (default: random)")
    parser.add_argument("--rate", type=positive, default=100, metavar="N",
                        help="requests a second, at most (default: 100)")
    parser.add_argument("--pause", type=positive, default=5, metavar="SECONDS",
                        help="between faults (default: 5)")
    arguments = parser.parse_args()
    if not system.TANDEM.exists():
        parser.error(f"{system.TANDEM} is missing: run qa/run build, or set TANDEM_BUILD")
    return arguments


def thrash(cluster: Cluster, arguments: argparse.Namespace) -> dict[str, int]:
    # With short PG logs, an OSD that was away for long is backfilled.
    cluster.configure(**EAGER_SETTINGS, osd_min_pg_log_entries=100, osd_max_pg_log_entries=100)
    add_spare_osds(cluster)
    pgs.wait_clean(cluster)
    faults = Faults(cluster, arguments.seed, say)
    with Workload(cluster, arguments.seed, arguments.rate) as workload:
        end = time.monotonic() + 60 * arguments.minutes
        steps = 0
        while time.monotonic() < end:
            time.sleep(arguments.pause)
            workload.check()
            faults.watch()
            steps += 1
            if steps % _STEPS_BETWEEN_SCRUBS:
                faults.step()
            else:
                faults.heal_and_scrub()
        faults.heal()
    faults.heal_and_scrub()
    say("comparing the image and its snapshots, then checking each store")
    workload.verify_all()
    faults.stop_and_check()
    return workload.counts() | faults.counts


def main() -> int:
    arguments = parse_arguments()
    directory = system.new_directory("tandem-thrash.")
    say(f"seed {arguments.seed}, in {directory}")
    cluster = Cluster(directory / "cluster", "--size", str(DATA_BYTES))
    return run_soak(cluster, lambda: thrash(cluster, arguments))


if __name__ == "__main__":
    exit_status = main()
    sys.stdout.flush()
    os._exit(exit_status)  # An orderly exit would wait for the client's requests in flight.
