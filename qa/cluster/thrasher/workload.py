"""Writes, discards and snapshots on one image, with every read compared against a model."""

import collections
import contextlib
import random
import threading
from collections.abc import Callable, Iterator
from typing import Any

from harness.cluster import Cluster
from harness.system import KIB, MIB

# Not a multiple of the object size, so that neighbouring lanes meet inside an object.
_LANE_BYTES = 6 * MIB
_LANES = 8
# On both sides of what a journal takes.
_MAX_BYTES = (512, 4 * KIB, 4 * KIB, 16 * KIB, 64 * KIB, 64 * KIB, 512 * KIB)
_MAX_SNAPSHOTS = 4
_SNAPSHOT_PAUSE_SECONDS = 5
_NAME = "thrashed"


class WrongData(Exception):
    """A read returned something other than what was acknowledged."""


class Workload:
    """Runs inside a `with` block. Each lane of the image has a thread with one request at a time.

    A request outlasts a fault: librbd sends it again until it succeeds. So the model is exact.
    """

    def __init__(self, cluster: Cluster, seed: int, requests_per_second: float) -> None:
        self._cluster = cluster
        self._seed = seed
        self._pause_seconds = _LANES / requests_per_second
        self._model = bytearray(_LANES * _LANE_BYTES)
        self._lane_locks = [threading.Lock() for _ in range(_LANES)]  # Each guards its part.
        self._snapshots: dict[str, bytes] = {}  # The snapshot thread's, while that runs.
        self._counts: collections.Counter[str] = collections.Counter()
        self._counts_lock = threading.Lock()
        self._stopping = threading.Event()
        self._errors: list[Exception] = []
        self._threads: list[threading.Thread] = []
        self._resources = contextlib.ExitStack()
        self._image: Any = None

    def __enter__(self) -> "Workload":
        self._cluster.run("rbd", "create", f"--size={len(self._model)}B", _NAME)
        self._image = self._resources.enter_context(self._cluster.image(_NAME))
        for lane in range(_LANES):
            self._repeat(self._request, lane, self._pause_seconds)
        self._repeat(self._snapshot, _LANES, _SNAPSHOT_PAUSE_SECONDS)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._stopping.set()
        # After a failure, requests may be waiting for OSDs that will not come back.
        if failure:
            return
        for thread in self._threads:
            thread.join()
        self._resources.close()
        self.check()

    def check(self) -> None:
        """Raises what a thread has met."""
        if self._errors:
            raise self._errors[0]

    def counts(self) -> dict[str, int]:
        with self._counts_lock:
            return dict(self._counts)

    def verify_all(self) -> None:
        """The image and each snapshot. For after the block."""
        self._verify_version(None, bytes(self._model))
        for name, content in self._snapshots.items():
            self._verify_version(name, content)

    def _repeat(
        self, step: Callable[[random.Random, int], None], number: int, pause_seconds: float
    ) -> None:
        def loop() -> None:
            generator = random.Random(f"{self._seed}/{number}")
            try:
                while not self._stopping.wait(generator.uniform(0, 2 * pause_seconds)):
                    step(generator, number)
            except Exception as error:
                self._errors.append(error)

        self._threads.append(threading.Thread(target=loop, daemon=True))
        self._threads[-1].start()

    def _count(self, name: str, amount: int = 1) -> None:
        with self._counts_lock:
            self._counts[name] += amount

    def _request(self, generator: random.Random, lane: int) -> None:
        (kind,) = generator.choices(("writes", "reads", "discards"), (65, 30, 5))
        length = generator.randint(1, generator.choice(_MAX_BYTES))
        start = lane * _LANE_BYTES + generator.randrange(_LANE_BYTES - length + 1)
        with self._lane_locks[lane]:
            if kind == "reads":
                self._verify(self._image, "the image", start, self._model[start:start + length])
            elif kind == "writes":
                # Half of the writes compress.
                unique = length if generator.random() < 0.5 else min(length, 1000)
                data = (generator.randbytes(unique) * (length // unique + 1))[:length]
                self._image.write(data, start)
                self._model[start:start + length] = data
                self._count("bytes written", length)
            else:
                # A plain discard may leave its ragged ends as they were.
                self._image.write_zeroes(start, length)
                self._model[start:start + length] = bytes(length)
        self._count(kind)

    def _snapshot(self, generator: random.Random, _: int) -> None:
        if generator.randrange(_MAX_SNAPSHOTS) >= len(self._snapshots):
            name = f"snap{self.counts().get('snapshots', 0)}"
            with self._quiet():
                self._image.create_snap(name)
                self._snapshots[name] = bytes(self._model)
            self._count("snapshots")
            return
        name = generator.choice(sorted(self._snapshots))
        if generator.random() < 0.1:
            with self._quiet():
                self._image.rollback_to_snap(name)
                self._model[:] = self._snapshots[name]
            self._count("rollbacks")
        else:
            self._verify_version(name, self._snapshots.pop(name))
            self._image.remove_snap(name)

    @contextlib.contextmanager
    def _quiet(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for lock in self._lane_locks:
                stack.enter_context(lock)
            yield

    def _verify_version(self, snapshot: str | None, content: bytes) -> None:
        with self._cluster.image(_NAME, snapshot=snapshot, read_only=True) as image:
            self._verify(image, snapshot or "the image", 0, content)

    def _verify(self, image: Any, what: str, start: int, expected: bytes | bytearray) -> None:
        actual = image.read(start, len(expected))
        if actual != expected:
            same = next(i for i in range(len(expected)) if actual[i:i + 1] != expected[i:i + 1])
            raise WrongData(f"{what} differs from what was written, at byte {start + same}")
        self._count("bytes verified", len(expected))
