"""Random writes to an image, with a record of which were acknowledged."""

import random
import threading
from typing import Any

from harness.system import KIB, MIB

LANE_BYTES = 1 * MIB
# On both sides of what a journal takes.
_MAX_WRITE_BYTES = (512, 4 * KIB, 4 * KIB, 16 * KIB, 64 * KIB, 256 * KIB)


class _Lane:
    """One thread's own part of the image. It lies in one object, so each write is atomic."""

    def __init__(self, offset: int, content: bytes) -> None:
        self.offset = offset
        self.content = bytearray(content)  # With every acknowledged write.
        self.in_flight: tuple[int, bytes] | None = None

    def allowed(self) -> list[bytes]:
        versions = [bytes(self.content)]
        if self.in_flight:
            start, data = self.in_flight
            versions.append(versions[0][:start] + data + versions[0][start + len(data):])
        return versions


class Load:
    """Writes from construction on, one write at a time in each lane."""

    def __init__(self, image: Any, seed: int) -> None:
        self.acknowledged = 0
        self._image = image
        self._lock = threading.Lock()  # Guards the lanes, the count and _stopping.
        self._stopping = False
        self._errors: list[Exception] = []
        self._lanes = [
            _Lane(offset, image.read(offset, LANE_BYTES))
            for offset in range(0, image.size(), LANE_BYTES)
        ]
        self._threads = [
            threading.Thread(target=self._write, args=(lane, random.Random(seed + lane.offset)))
            for lane in self._lanes
        ]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> "Load":
        return self

    def __exit__(self, *_: object) -> None:
        """Waits for the writes in flight."""
        self.stop()
        for thread in self._threads:
            thread.join()
        if self._errors:
            raise self._errors[0]

    def stop(self) -> None:
        """Starts no more writes."""
        with self._lock:
            self._stopping = True

    def wrong_lanes(self, content: bytes) -> list[int]:
        """Where `content` is neither what was acknowledged, nor that with the write in flight."""
        with self._lock:
            return [
                lane.offset
                for lane in self._lanes
                if content[lane.offset:lane.offset + LANE_BYTES] not in lane.allowed()
            ]

    def _write(self, lane: _Lane, generator: random.Random) -> None:
        while True:
            data = generator.randbytes(generator.randint(1, generator.choice(_MAX_WRITE_BYTES)))
            start = generator.randrange(LANE_BYTES - len(data) + 1)
            with self._lock:
                if self._stopping:
                    return
                lane.in_flight = (start, data)
            try:
                self._image.write(data, lane.offset + start)
            except Exception as error:
                self._errors.append(error)
                return
            with self._lock:
                lane.content[start:start + len(data)] = data
                lane.in_flight = None
                self.acknowledged += 1
