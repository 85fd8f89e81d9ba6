"""The OSDs to thrash, and what is done to them."""

import collections
import random
from collections.abc import Callable, Collection

from harness import osds, pgs
from harness.cluster import Cluster
from harness.system import GIB, MIB, sparse_file

DATA_BYTES = 2 * GIB
_POOL = "rbd"
_PG_COUNTS = range(4, 13)


def add_spare_osds(cluster: Cluster, without: Collection[str] = ()) -> None:
    """So that data has somewhere to go when an OSD is out, and every shape takes part."""
    devices = cluster.directory / "devices"
    journal = sparse_file(devices / "small.journal", 256 * MIB)
    member = sparse_file(devices / "small.data2", DATA_BYTES)
    cache = sparse_file(devices / "cached.cache", 256 * MIB)
    array = [f"--data={sparse_file(devices / f'array.data{i}', GIB)}" for i in (2, 3, 4)]
    parity_log = sparse_file(devices / "array.log", 256 * MIB)
    shapes: dict[str, tuple[object, ...]] = {
        "ssd": (),
        # Striped, and it often overflows.
        "small": ("--data", member, "--journal", journal, "--journal-size", "2M"),
        "bare": ("--class", "hdd", "--scatter", "1M/64M"),
        "cached": ("--cache", cache, "--cache-size", "32M"),
        "shingled": ("--zone-size", "16M"),
        "array": (*array, "--parity", 1, "--parity-log", parity_log),
    }
    osds.start(cluster, *(
        osds.add_tandemstore(cluster, sparse_file(devices / f"{name}.data", DATA_BYTES), *options)
        for name, options in shapes.items() if name not in without
    ))
    cluster.tandem("pool", "update", _POOL)


class Faults:
    """At most one OSD stays dead and one out, so that the load goes on between steps."""

    def __init__(self, cluster: Cluster, seed: int, say: Callable[[str], None]) -> None:
        self.counts: collections.Counter[str] = collections.Counter()
        self._cluster = cluster
        self._generator = random.Random(seed)
        self._say = say
        self._osds = sorted(osds.states(cluster))
        self._ssds = cluster.monitor("osd crush class ls-osd", **{"class": "ssd"})
        self._dead: int | None = None
        self._out: int | None = None
        self._ssds_lead = True
        self._pg_count = self._pool_pg_count()
        self._deck: list[Callable[[], None]] = []

    def step(self) -> None:
        # Dealt and not drawn, so that a short run meets each kind too.
        if not self._deck:
            self._deck = [self._kill_or_revive] * 4 + [self._out_or_in, self._resize_pool] * 2
            self._deck += [self._kill_several, self._move_primaries, self._change_compression]
            self._generator.shuffle(self._deck)
        self._deck.pop()()

    def watch(self) -> None:
        """Raises if an OSD has died by itself. Counts the splits and merges that took place."""
        for osd in self._osds:
            if osd != self._dead and osds.pid(self._cluster, osd) is None:
                raise RuntimeError(f"osd.{osd} died by itself")
        before, self._pg_count = self._pg_count, self._pool_pg_count()
        self.counts["PG splits"] += max(self._pg_count - before, 0)
        self.counts["PG merges"] += max(before - self._pg_count, 0)

    def heal(self) -> None:
        if self._dead is not None:
            self._kill_or_revive()
        if self._out is not None:
            self._out_or_in()

    def heal_and_scrub(self) -> None:
        self.heal()
        self._say("deep-scrubbing every PG")
        pgs.assert_consistent(self._cluster)
        self.counts["clean deep scrubs"] += 1
        self.watch()

    def stop_and_check(self) -> None:
        osds.stop(self._cluster, *self._osds)
        for osd in self._osds:
            self._fsck(osd)

    def _pool_pg_count(self) -> int:
        return int(self._cluster.monitor("osd pool get", pool=_POOL, var="pg_num")["pg_num"])

    def _fsck(self, osd: int) -> None:
        osds.objectstore_tool(self._cluster, osd, "--op", "fsck-deep")
        self.counts["clean deep fscks"] += 1

    def _kill(self, *victims: int) -> None:
        self._say(f"killing {', '.join(f'osd.{osd}' for osd in victims)}")
        osds.kill(self._cluster, *victims)
        self.counts["kills"] += len(victims)

    def _kill_or_revive(self) -> None:
        if self._dead is None:
            self._dead = self._generator.choice(self._osds)
            self._kill(self._dead)
            self._fsck(self._dead)
        else:
            self._say(f"starting osd.{self._dead}")
            osds.start(self._cluster, self._dead)
            self._dead = None

    def _kill_several(self) -> None:
        """Often all copies of a PG, so that no peer can make up for a lost write."""
        alive = [osd for osd in self._osds if osd != self._dead]
        victims = sorted(self._generator.sample(alive, self._generator.randint(3, len(alive))))
        self._kill(*victims)
        osds.start(self._cluster, *victims)

    def _out_or_in(self) -> None:
        if self._out is None:
            self._out = self._generator.choice(self._osds)
            self._say(f"marking osd.{self._out} out")
            self._cluster.monitor("osd out", ids=[str(self._out)])
            self.counts["outs"] += 1
        else:
            self._say(f"marking osd.{self._out} in")
            self._cluster.monitor("osd in", ids=[str(self._out)])
            self._out = None

    def _resize_pool(self) -> None:
        count = self._generator.choice(_PG_COUNTS)
        self._say(f"asking for {count} PGs")
        self._cluster.set_pool(_POOL, pg_num=count)

    def _change_compression(self) -> None:
        mode = self._generator.choice(["none", "force", "force", "force"])
        algorithm = self._generator.choice(["lz4", "snappy", "zlib", "zstd"])
        self._say(f"compressing in the mode {mode} with {algorithm}")
        self._cluster.set_pool(_POOL, compression_mode=mode, compression_algorithm=algorithm)

    def _move_primaries(self) -> None:
        self._ssds_lead = not self._ssds_lead
        self._say(f"serving from the {'SSDs' if self._ssds_lead else 'backups'}")
        for osd in self._ssds:
            self._cluster.monitor("osd primary-affinity", id=osd, weight=float(self._ssds_lead))
