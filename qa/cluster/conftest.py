import contextlib
import fcntl
import random
import shutil
import signal
import subprocess

import pytest

from harness import pgs, system
from harness.cluster import EAGER_SETTINGS, Cluster

# So that a run that is told to end still takes its clusters down.
signal.signal(signal.SIGTERM, signal.default_int_handler)


@contextlib.contextmanager
def scratch_directory():
    directory = system.new_directory("tandem-qa.")
    try:
        yield directory
    finally:
        shutil.rmtree(directory)


@contextlib.contextmanager
def eager_cluster(*options):
    with scratch_directory() as directory, Cluster(directory / "cluster", *options) as cluster:
        cluster.configure(**EAGER_SETTINGS)
        yield cluster


@pytest.fixture
def scratch():
    with scratch_directory() as directory:
        yield directory


@pytest.fixture
def loop_devices():
    """They belong to the whole machine, so runs that go side by side take turns with them."""
    if not system.can_use_loop_devices():
        pytest.skip("loop devices need root")
    with open("/dev/loop-control") as control:
        fcntl.flock(control, fcntl.LOCK_EX)
        yield


@pytest.fixture
def generator(request):
    """Random, but the same in each run of a test."""
    return random.Random(request.node.name)


@pytest.fixture(scope="module")
def hybrid():
    """The standard cluster, shared by a module. Whatever the module did, it must scrub clean."""
    with eager_cluster() as cluster:
        yield cluster
        pgs.assert_consistent(cluster)


@pytest.fixture
def pool(hybrid, request):
    """A name for a pool, which is deleted afterwards."""
    yield request.node.name
    hybrid.delete_pool(request.node.name)


@pytest.fixture
def empty(scratch):
    """A cluster with no OSDs yet. It goes down before `scratch` is removed."""
    with eager_cluster("--no-osds") as cluster:
        yield cluster


@pytest.fixture(scope="module")
def shared_empty():
    with eager_cluster("--no-osds") as cluster:
        yield cluster


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed:
        values = (getattr(item, "funcargs", None) or {}).values()
        for cluster in {value for value in values if isinstance(value, Cluster)}:
            report.sections.append(("daemons' output", cluster.log_tails()))
            report.sections.append(("ops in flight", ops_in_flight(cluster)))


def ops_in_flight(cluster):
    """Ceph's events tell what a request that hangs is waiting for."""
    found = []
    for socket in sorted(cluster.directory.glob("run/osd.*.asok")):
        with contextlib.suppress(RuntimeError, subprocess.TimeoutExpired):
            words = ("ceph", "daemon", socket, "dump_ops_in_flight")
            found.append(f"{socket.stem}: {cluster.run(*words, timeout=10).stdout[:5000]}")
    return "\n".join(found)
