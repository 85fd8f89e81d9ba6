"""The clusters that are compared: some OSDs, and an RBD pool with a copy on each."""

import contextlib
import dataclasses
import pathlib
import shutil
from collections.abc import Iterator

from benchmark import hardware
from harness import osds, pgs
from harness.cluster import Cluster
from harness.system import GIB, MIB

PLACEMENT_GROUPS = 32
MEMORY_TARGET = 4 * GIB  # Ceph's default.
ROOMY_JOURNAL_BYTES = 2 * GIB

# Ceph's defaults by class, spelled out: a virtual disk may claim to be rotational.
_SSD_SETTINGS: dict[str, object] = {
    "bluestore_debug_enforce_settings": "ssd",
    "osd_mclock_max_capacity_iops_hdd": 21500,
    "osd_mclock_max_sequential_bandwidth_hdd": 1200 * MIB,
    "osd_op_num_shards": 8,
    "osd_op_num_threads_per_shard": 2,
    "osd_recovery_max_active": 10,
    "osd_recovery_sleep_hdd": 0,
}
_HDD_SETTINGS: dict[str, object] = {
    "bluestore_debug_enforce_settings": "hdd",
    "osd_recovery_sleep_hdd": 0.025,
}
_USUAL_ROWS = ("burst", "sustained", "latency", "read", "refill", "medium", "large", "trace")
_ROOMY_ROWS = ("medium-burst", "pgbench")
_WRITE_ROWS = ("sustained", "latency")
_SMALL_ROWS = (*_WRITE_ROWS, "read")


@dataclasses.dataclass(frozen=True)
class Setup:
    name: str
    title: str
    store: str
    hybrid: bool
    osds: tuple[int, ...] = (0, 1, 2)  # Each holds a copy.
    bare: bool = False  # Its HDDs have no SSD beside them.
    settings: tuple[str, ...] = ()  # For its HDDs, as is the next.
    band_bytes: int = 0
    rows: tuple[str, ...] = _USUAL_ROWS
    memory_target: int = MEMORY_TARGET
    cache_bytes: int = 0  # TandemStore uses the SSD beside an HDD as a cache of this size.
    journal_bytes: int = 0  # In place of a tenth of the image.
    separate_db: bool = False  # A single BlueStore OSD has its DB on the second SSD.

    @property
    def has_small_logs(self) -> bool:
        """Then the scattered logs together have the journal's size, so that writes outlast them."""
        return self.bare and "sustained" in self.rows

    def is_hdd(self, osd: int) -> bool:
        return osd > 0 if self.hybrid else self.bare or self.cache_bytes > 0


# In the order of a run, so that the two stores alternate.
USUAL_SETUPS = (
    Setup("tandem-hybrid", "TandemStore, SSD + 2 HDDs", "tandemstore", True),
    Setup("tandem-roomy", "TandemStore, the same with 2 GiB journals", "tandemstore", True,
          rows=_ROOMY_ROWS, journal_bytes=ROOMY_JOURNAL_BYTES),
    Setup("bluestore-ssd", "BlueStore, 3 SSDs", "bluestore", False, rows=_USUAL_ROWS + _ROOMY_ROWS),
    Setup("tandem-ssd", "TandemStore, 3 SSDs", "tandemstore", False, rows=_SMALL_ROWS),
    Setup("bluestore-hybrid", "BlueStore, SSD + 2 HDDs", "bluestore", True),
    Setup("memstore", "MemStore", "memstore", False, rows=_SMALL_ROWS),
)
BARE_SETUPS = (
    Setup("tandem-bare", "TandemStore, SSD + 2 bare HDDs", "tandemstore", True, bare=True,
          rows=_WRITE_ROWS),
    Setup("bluestore-bare", "BlueStore, SSD + 2 bare HDDs", "bluestore", True, bare=True,
          rows=_WRITE_ROWS),
    Setup("tandem-early", "TandemStore, the same with early_ack", "tandemstore", True, bare=True,
          settings=("early_ack=on",), rows=("latency",)),
    Setup("tandem-hdd", "TandemStore, 1 HDD", "tandemstore", False, (0,), True, rows=("mixed",)),
    Setup("bluestore-hdd", "BlueStore, 1 HDD", "bluestore", False, (0,), True, rows=("mixed",)),
)
SETUPS = USUAL_SETUPS + BARE_SETUPS


@dataclasses.dataclass(frozen=True)
class Deployment:
    setup: Setup
    cluster: Cluster
    devices: hardware.Hardware
    journal_bytes: int

    def add_osd(self, osd: int) -> None:
        """An HDD OSD has its journal or its DB on the SSD that it would otherwise use for data."""
        ssd = self.devices.ssds[osd]
        hdd = self.setup.is_hdd(osd)
        data = self.devices.hdds[osd - 1] if hdd else ssd
        fast = ssd if hdd and not self.setup.bare else None
        if self.setup.separate_db:
            fast = self.devices.ssds[1]
        kind = "hdd" if hdd else "ssd"
        for device in {data, ssd, fast or ssd}:
            hardware.wipe(device)
        if self.setup.store == "tandemstore":
            options = self._hdd_options(data, fast) if hdd else []
            made = osds.add_tandemstore(self.cluster, data, "--class", kind, *options)
        else:
            made = osds.add_bluestore(self.cluster, data, fast)
            (osds.data_directory(self.cluster, made) / "crush_device_class").write_text(kind)
        if made != osd:
            raise RuntimeError(f"the new OSD got the id {made}, not {osd}")

    def _hdd_options(self, data: pathlib.Path, fast: pathlib.Path | None) -> list[object]:
        options: list[object] = [f"--set={setting}" for setting in self.setup.settings]
        if self.setup.band_bytes:
            options.append(f"--zone-size={self.setup.band_bytes}")
        if self.setup.cache_bytes:
            sizes = ["--cache-size", self.setup.cache_bytes, "--journal-size", self.journal_bytes]
            return [*options, "--cache", fast, *sizes]
        if fast:
            return [*options, "--journal", fast, "--journal-size", self.journal_bytes]
        if self.setup.has_small_logs:
            log_bytes = 2 * MIB
            group_mib = hardware.size_of(data) // MIB // (self.journal_bytes // log_bytes + 1)
            return [*options, f"--scatter={log_bytes}/{group_mib + 1}M"]
        return options

    def remove_osd(self, osd: int) -> None:
        osds.kill(self.cluster, osd)
        self.cluster.run("ceph", "osd", "purge", osd, "--yes-i-really-mean-it")
        shutil.rmtree(osds.data_directory(self.cluster, osd))

    def pids(self) -> list[int]:
        found = [osds.pid(self.cluster, osd) for osd in self.setup.osds]
        if None in found:
            raise RuntimeError(f"an OSD has died\n{self.cluster.log_tails()}")
        return [pid for pid in found if pid]


def _configure(setup: Setup, cluster: Cluster) -> None:
    with open(cluster.configuration, "a") as file:
        for osd in setup.osds:
            settings: dict[str, object] = {
                "osd_memory_target": setup.memory_target,
                **(_HDD_SETTINGS if setup.is_hdd(osd) else _SSD_SETTINGS),
            }
            if setup.store == "memstore":
                settings |= {"osd_objectstore": "memstore", "memstore_device_bytes": 64 * GIB}
            print(f"[osd.{osd}]", *(f"{k} = {v}" for k, v in settings.items()), sep="\n", file=file)


def _create_pool(setup: Setup, cluster: Cluster) -> None:
    if setup.hybrid:
        cluster.create_hybrid_pool("rbd", PLACEMENT_GROUPS)
    else:
        cluster.create_pool("rbd", PLACEMENT_GROUPS)


@contextlib.contextmanager
def deploy(
    setup: Setup, directory: pathlib.Path, devices: hardware.Hardware, journal_bytes: int
) -> Iterator[Deployment]:
    with Cluster(directory, "--no-osds") as cluster:
        _configure(setup, cluster)
        # A scrub would start at random, in one store's run and not in the other's.
        for flag in ("noscrub", "nodeep-scrub"):
            cluster.monitor("osd set", key=flag)
        cluster.configure(osd_pool_default_size=len(setup.osds))
        deployment = Deployment(setup, cluster, devices, setup.journal_bytes or journal_bytes)
        for osd in setup.osds:
            deployment.add_osd(osd)
        osds.start(cluster, *setup.osds)
        _create_pool(setup, cluster)
        pgs.wait_clean(cluster)
        yield deployment
    shutil.rmtree(directory)
