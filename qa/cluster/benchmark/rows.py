"""What is measured on one cluster, in order."""

import concurrent.futures
import dataclasses
import pathlib
import statistics
import sys
import time
from collections.abc import Callable

from benchmark import fio, postgres
from benchmark.setups import ROOMY_JOURNAL_BYTES, Deployment
from harness import osds, pgs
from harness.system import KIB, MIB

Figures = dict[str, float]

_MEDIUM_DEPTHS = {128: 16, 512: 4}  # By the size in KiB.
# A sweep of a bare HDD starts at the first fill, and the fill drops only at its end.
_SWEEP_PERCENT = 85
_SWEPT_PERCENT = 50
_ENDLESS_SECONDS = 3600


@dataclasses.dataclass(frozen=True)
class Plan:
    image_bytes: int
    journal_bytes: int
    seconds: int
    rows: tuple[str, ...]
    trace_log: pathlib.Path


def random_writes(
    deployment: Deployment, label: str, seed: int, until: Callable[[], bool] = bool, /,
    **options: object,
) -> fio.Job:
    return fio.run(
        deployment, label, until, rw="randwrite", bs="4k", norandommap=1, randrepeat=0,
        randseed=seed, **fio.STAMPED, **options,
    )


def _burst(deployment: Deployment, plan: Plan) -> Figures:
    # It stays below the fill at which replay starts.
    job = random_writes(
        deployment, "burst", 1, iodepth=16, io_size=plan.journal_bytes // 3, runtime=plan.seconds
    )
    return {"burst_iops": job.window().iops}


def _sustained(deployment: Deployment, plan: Plan) -> Figures:
    # BlueStore on HDDs has no journal to outlast, and would need ten times as long.
    slow = deployment.setup.hybrid and deployment.setup.store == "bluestore"
    job = random_writes(
        deployment, "sustained", 2, iodepth=16, io_size=3 * plan.journal_bytes,
        runtime=3 * plan.seconds if slow else 0,
    )
    # On bare HDDs sweeps and writes take turns, and a third has too few turns to be a fair share.
    cycles = job.whole_cycles() if deployment.setup.bare and not slow else None
    window = cycles or job.window(skip=2 / 3)
    return {
        "write_iops": window.iops,
        "write_p99_ms": window.p99_ms,
        "write_cpu_ms": window.cpu_ms,
        "write_amplification": window.primary_write_bytes / (4 * KIB),
    }


def _hdd_counters(deployment: Deployment, name: str) -> list[int]:
    hdds = filter(deployment.setup.is_hdd, deployment.setup.osds)
    return [int(deployment.cluster.tell(osd, "perf dump")["tandemstore"][name]) for osd in hdds]


def _fullest_journal_percent(deployment: Deployment) -> int:
    return max(_hdd_counters(deployment, "journal_fill_percent"))


def _beside_a_sweep(deployment: Deployment) -> fio.Job:
    """The worst case: many writers fill the logs, and leave a lone one with their sweep."""
    _drain(deployment)
    random_writes(
        deployment, "filling", 4, lambda: _fullest_journal_percent(deployment) >= _SWEEP_PERCENT,
        iodepth=16, time_based=1, runtime=_ENDLESS_SECONDS,
    )
    return random_writes(
        deployment, "latency", 3, lambda: _fullest_journal_percent(deployment) < _SWEPT_PERCENT,
        iodepth=1, time_based=1, runtime=_ENDLESS_SECONDS,
    )


def _latency(deployment: Deployment, plan: Plan) -> Figures:
    if deployment.setup.store == "tandemstore" and deployment.setup.has_small_logs:
        job = _beside_a_sweep(deployment)
    else:
        job = random_writes(deployment, "latency", 3, iodepth=1, time_based=1, runtime=plan.seconds)
    return {"depth1_ms": job.window().mean_ms, "depth1_p99_ms": job.window().p99_ms}


def _read(deployment: Deployment, plan: Plan) -> Figures:
    job = fio.run(
        deployment, "read", rw="randread", bs="4k", norandommap=1, iodepth=16, time_based=1,
        runtime=plan.seconds,
    )
    return {"read_iops": job.window().iops}


def _large(deployment: Deployment, plan: Plan) -> Figures:
    def mibs(action: str, **options: object) -> float:
        job = fio.run(deployment, f"large {action}s", rw=action, bs="4m", iodepth=4, **options)
        return float(job.summary[action]["bw_bytes"]) / MIB

    # A pass takes only about a second.
    passes = []
    for _ in range(5):
        # What the pass before has left in the caches would make this a test of memory.
        for osd in deployment.setup.osds:
            deployment.cluster.tell(osd, "cache drop")
        passes.append(mibs("read"))
    return {
        "large_read_mibs": statistics.median(passes),
        "large_write_mibs": mibs("write", **fio.STAMPED),
    }


def _medium_writes(deployment: Deployment, kib: int, depth: int, total_bytes: int) -> fio.Job:
    return fio.run(
        deployment, f"{kib} KiB at depth {depth}", rw="randwrite", bs=f"{kib}k", iodepth=depth,
        norandommap=1, randrepeat=0, io_size=total_bytes, **fio.STAMPED,
    )


def _drain(deployment: Deployment) -> None:
    if deployment.setup.store == "tandemstore":
        for osd in deployment.setup.osds:
            deployment.cluster.tell(osd, "tandem drain")


def _medium_burst(deployment: Deployment, plan: Plan) -> Figures:
    figures = {}
    # The two jobs together stay below the fill at which replay starts.
    for kib, depth in _MEDIUM_DEPTHS.items():
        _drain(deployment)
        single = _medium_writes(deployment, kib, 1, ROOMY_JOURNAL_BYTES // 8).summary["write"]
        many = _medium_writes(deployment, kib, depth, ROOMY_JOURNAL_BYTES // 3).summary["write"]
        figures[f"burst_{kib}k_ms"] = single["lat_ns"]["mean"] / 1e6
        figures[f"burst_{kib}k_iops"] = many["iops"]
    _drain(deployment)
    return figures


def _medium_sustained(deployment: Deployment, plan: Plan) -> Figures:
    figures = {}
    for kib, depth in _MEDIUM_DEPTHS.items():
        # As much as the image holds, which is ten times the journal.
        job = _medium_writes(deployment, kib, depth, plan.image_bytes)
        figures[f"sustained_{kib}k_iops"] = job.window(skip=2 / 3).iops
    if deployment.setup.store == "tandemstore":
        # No earlier row has writes that are large enough for a flood.
        flooded = statistics.mean(_hdd_counters(deployment, "flood_bytes"))
        figures["flood_percent"] = 100 * flooded / (len(_MEDIUM_DEPTHS) * plan.image_bytes)
    return figures


def _pgbench(deployment: Deployment, plan: Plan) -> Figures:
    # The prefill has left whole objects in the journals.
    _drain(deployment)
    return postgres.measure(deployment.cluster, 2 * plan.seconds)


def _refill(deployment: Deployment, plan: Plan) -> Figures:
    if not deployment.setup.hybrid:
        return {}
    deployment.remove_osd(0)
    deployment.add_osd(0)
    osds.start(deployment.cluster, 0)
    started = time.monotonic()
    deployment.cluster.tandem("pool", "update", "rbd")
    pgs.wait_clean(deployment.cluster)
    return {"refill_seconds": time.monotonic() - started}


def _trace(deployment: Deployment, plan: Plan) -> Figures:
    window = fio.run(
        deployment, "trace", read_iolog=plan.trace_log, replay_no_stall=1, iodepth=16,
        runtime=2 * plan.seconds,
    ).window()
    return {"trace_iops": window.iops, "trace_p99_ms": window.p99_ms}


def _mixed(deployment: Deployment, plan: Plan) -> Figures:
    """A sequential reader, and beside it 40 small writes a second to another image."""
    cluster = deployment.cluster
    cluster.run("rbd", "create", "--size", f"{plan.image_bytes // MIB}M", "other")
    fio.run(deployment, "prefill", rbdname="other", rw="write", bs="4m", iodepth=4)
    cluster.tell(0, "cache drop")
    with concurrent.futures.ThreadPoolExecutor() as pool:
        # One pass, so that no store reads from its cache.
        reader = pool.submit(fio.run, deployment, "reader", rw="read", bs="4m", iodepth=4)
        writer = fio.run(
            deployment, "writer", reader.done, rbdname="other", rw="randwrite", bs="4k",
            iodepth=64, rate_iops=40,
        )
    return {
        "mixed_write_ms": writer.window(skip=0.1).mean_ms,
        "mixed_write_iops": writer.window(skip=0.1).iops,
        "mixed_read_mibs": reader.result().summary["read"]["bw_bytes"] / MIB,
    }


ROWS: dict[str, Callable[[Deployment, Plan], Figures]] = {
    "burst": _burst,
    "sustained": _sustained,
    "latency": _latency,
    "read": _read,
    "refill": _refill,
    "medium": _medium_sustained,
    "medium-burst": _medium_burst,
    "large": _large,
    "trace": _trace,
    "mixed": _mixed,
    "pgbench": _pgbench,
}


def prefill(deployment: Deployment, image_bytes: int) -> None:
    deployment.cluster.run("rbd", "create", "--size", f"{image_bytes // MIB}M", fio.IMAGE)
    fio.run(deployment, "prefill", rw="write", bs="4m", iodepth=4, **fio.STAMPED)


def verify_stamps(deployment: Deployment) -> None:
    checking = fio.STAMPED | {"do_verify": 1}
    fio.run(deployment, "verify", rw="read", bs="4m", iodepth=4, **checking)


def scrub(deployment: Deployment) -> None:
    if deployment.setup.bare:
        # The scrub would take a seek for each block that is still in a scattered log.
        _drain(deployment)
    cluster = deployment.cluster
    for flag in ("noscrub", "nodeep-scrub"):
        cluster.monitor("osd unset", key=flag)
    cluster.configure(osd_max_scrubs=8, osd_scrub_backoff_ratio=0)
    pgs.assert_consistent(cluster)


def measure(deployment: Deployment, plan: Plan) -> Figures:
    """Raises unless the image is whole afterwards."""
    prefill(deployment, plan.image_bytes)
    figures = {"memory_mib": 0.0}
    for name, row in ROWS.items():
        # The large writes would cover up what the small ones did, and a trace has no stamps.
        if name == "large":
            verify_stamps(deployment)
        if name not in plan.rows or name not in deployment.setup.rows:
            continue
        found = row(deployment, plan)
        if found:
            print(f"  {name}:", *(f"{k}={v:.4g}" for k, v in found.items()), file=sys.stderr)
        peak = max(figures["memory_mib"], fio.peak_memory_mib(deployment))
        figures |= found | {"memory_mib": peak}
    scrub(deployment)
    return figures
