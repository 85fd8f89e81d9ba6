"""What the long runs share: their progress lines, and how they end."""

import shutil
import signal
import sys
import time
import traceback
from collections.abc import Callable

from harness.cluster import Cluster

_STARTED = time.monotonic()


def say(message: str) -> None:
    minutes, seconds = divmod(int(time.monotonic() - _STARTED), 60)
    print(f"{minutes:3}:{seconds:02}  {message}", flush=True)


def run_soak(cluster: Cluster, work: Callable[[], dict[str, int]]) -> int:
    """Prints the counts that `work` returns, and gives the exit status.

    The folder that holds the cluster is removed, unless the run fails.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    directory = cluster.directory.parent
    status = 1
    try:
        cluster.up()
        for name, count in sorted(work().items()):
            print(f"{count:>15,}  {name}")
        say("passed")
        status = 0
    except KeyboardInterrupt:
        say("interrupted")
        status = 128 + signal.SIGINT
    except Exception:
        traceback.print_exc()
        print(cluster.log_tails(), file=sys.stderr)
        say(f"FAILED; the logs and devices are in {directory}")
    # Not Cluster.down, which would wait for the client's requests in flight.
    if cluster.configuration.exists():
        cluster.tandem("cluster", "down", cluster.directory)
    if status != 1:
        shutil.rmtree(directory)
    return status
