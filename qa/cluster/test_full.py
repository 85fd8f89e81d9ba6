"""OSDs of the smallest size, filled as fast as a client can until Ceph blocks it."""

import errno
import itertools
import threading

import pytest
import rados

from harness import osds, pgs
from harness.cluster import Cluster
from harness.system import KIB, MIB

DEVICE_BYTES = 256 * MIB
WRITERS = 16


def fill(cluster, block):
    """Writes until Ceph refuses. Returns the size of each object that was acknowledged."""
    written, errors = {}, []

    def write(writer):
        with cluster.client.open_ioctx("rbd") as context:
            # Or a refusal would make the write wait for room.
            context.set_osdmap_full_try()
            try:
                for index, size in enumerate(itertools.cycle((1 * MIB, 64 * KIB, 4 * KIB))):
                    context.write_full(f"{writer}.{index}", block[:size])
                    written[f"{writer}.{index}"] = size
            except rados.Error as error:
                errors.append(error.errno)

    threads = [threading.Thread(target=write, args=(n,), daemon=True) for n in range(WRITERS)]
    for thread in threads:
        thread.start()
    pgs.wait_for(cluster, "writes to be refused", lambda: len(errors) == WRITERS)
    assert errors == [errno.ENOSPC] * WRITERS
    return written


def used_ratios(cluster):
    return [node["utilization"] / 100 for node in cluster.manager("osd df")["nodes"]]


def is_full(cluster):
    return "OSD_FULL" in cluster.monitor("health")["checks"]


@pytest.fixture
def cluster(scratch):
    with Cluster(scratch / "cluster", "--size", str(DEVICE_BYTES)) as made:
        yield made


def test_osds_stay_up_with_more_writes_in_flight_than_they_have_space(cluster, generator):
    members = (0, 1, 2)
    pids = [osds.pid(cluster, osd) for osd in members]
    block = generator.randbytes(4 * MIB)
    conf = {"objecter_inflight_op_bytes": str(4 * DEVICE_BYTES)}
    with rados.Rados(conffile=str(cluster.configuration), conf=conf) as client:
        with client.open_ioctx("rbd") as context:
            context.set_osdmap_full_try()
            count = 2 * DEVICE_BYTES // len(block)
            writes = [context.aio_write_full(str(index), block) for index in range(count)]

            def ended():
                assert [osds.pid(cluster, osd) for osd in members] == pids
                return all(write.is_complete() for write in writes)

            pgs.wait_for(cluster, "the writes", ended)
            results = [write.get_return_value() for write in writes]
            assert set(results) == {0, -errno.ENOSPC}
            for index, result in enumerate(results):
                if result == 0:
                    assert context.read(str(index), len(block)) == block
                    context.remove_object(str(index))
    pgs.wait_for(cluster, "the space", lambda: not is_full(cluster))
    assert [osds.pid(cluster, osd) for osd in members] == pids


def test_full_osds_are_killed_restarted_and_emptied(cluster, generator):
    members = (0, 1, 2)
    block = generator.randbytes(1 * MIB)
    written = fill(cluster, block)
    pgs.wait_for(cluster, "the health check", lambda: is_full(cluster))
    assert sum(written.values()) > 0.7 * DEVICE_BYTES

    osds.kill(cluster, *members)
    for osd in members:
        osds.objectstore_tool(cluster, osd, "--op", "fsck-deep")
    osds.start(cluster, *members)
    with cluster.client.open_ioctx("rbd") as context:
        context.set_osdmap_full_try()
        for name, size in written.items():
            assert context.read(name, 2 * MIB) == block[:size]
        pgs.wait_for(cluster, "the usage", lambda: max(used_ratios(cluster)) > 0.9)
        for name in written:
            context.remove_object(name)
    pgs.wait_for(
        cluster, "the space", lambda: not is_full(cluster) and max(used_ratios(cluster)) < 0.25
    )
    with cluster.client.open_ioctx("rbd") as context:
        for index in range(16):
            context.write_full(f"again{index}", block * 4)
    pgs.assert_consistent(cluster)
