"""What the suites run against: a bare store, or a cluster of three OSDs."""

import contextlib
import dataclasses
import pathlib
from collections.abc import Iterator

from harness import osds, pgs, system
from harness.cluster import EAGER_SETTINGS, Cluster
from suites.gtest import Program

_PROGRAMS = pathlib.Path("/usr/bin")
_STORE_TEST = "ceph_test_objectstore"
_DEVICE_BYTES = 8 * system.GIB
_SHAPES = {"ssd": "block", "hdd+journal": "block block.journal"}


@dataclasses.dataclass(frozen=True)
class Job:
    name: str
    program: Program
    cases: list[str]


def store_jobs(store: str) -> list[Job]:
    """The program's other suites use BlueStore's options and internals."""

    def job(name: str, kind: str, **variables: object) -> Job:
        program = Program(_STORE_TEST, system.environment(CEPH_CONF="/dev/null", **variables))
        # The kinds are numbered in this order.
        number = ("memstore", "bluestore", "kstore").index(kind)
        cases = [c for c in program.cases() if "/StoreTest." in c and c.endswith(f"/{number}")]
        return Job(name, program, cases)

    if store == "bluestore":
        return [job(_STORE_TEST, "bluestore")]
    loader = system.BUILD.resolve() / "lib/tandemstore/libkstore_loader.so"
    if not loader.exists():
        raise FileNotFoundError(f"{loader} is missing: run qa/run build, or set TANDEM_BUILD")
    return [
        job(f"{_STORE_TEST}.{shape}", "kstore", LD_PRELOAD=loader, TANDEM_TEST_DEVICES=devices)
        for shape, devices in _SHAPES.items()
    ]


def client_programs() -> list[str]:
    return sorted(p.name for p in _PROGRAMS.glob("ceph_test_rados_api_*")) + ["ceph_test_cls_rbd"]


def client_job(cluster: Cluster, name: str) -> Job:
    program = Program(name, cluster.environment)
    return Job(name, program, program.cases())


@contextlib.contextmanager
def cluster_of(store: str, directory: pathlib.Path) -> Iterator[Cluster]:
    """With TandemStore it has one SSD and two journaled HDDs, and each is primary to some PGs."""
    options = ("--no-osds",) if store == "bluestore" else ("--size", str(_DEVICE_BYTES))
    with Cluster(directory, *options) as cluster:
        cluster.configure(**EAGER_SETTINGS, osd_pool_default_pg_num=8, mon_max_pg_per_osd=1000)
        # Ceph's default. A client that reports while it shuts down is registered anew.
        cluster.run("ceph", "tell", "mgr", "config", "set", "mgr_stats_period", 5)
        # One case calls an object class that an OSD loads only if it is told to, at its start.
        with open(cluster.configuration, "a") as settings:
            print("[osd]\nosd class load list = *\nosd class default list = *", file=settings)
        if store == "bluestore":
            files = [directory / f"devices/{number}" for number in range(3)]
            osds.start(cluster, *(
                osds.add_bluestore(cluster, system.sparse_file(file, _DEVICE_BYTES))
                for file in files
            ))
        else:
            osds.stop(cluster, 0, 1, 2)
            osds.start(cluster, 0, 1, 2)
            # As the manual says for erasure-coded pools.
            cluster.configure(mon_debug_no_require_bluestore_for_ec_overwrites=True)
        yield cluster
        pgs.wait_clean(cluster)
