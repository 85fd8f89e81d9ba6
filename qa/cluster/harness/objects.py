"""RADOS objects with data, an attribute and omap, beside what they should hold."""

import dataclasses
import random
from typing import Any

import rados

from harness.cluster import Cluster
from harness.system import KIB, MIB


@dataclasses.dataclass
class Content:
    data: bytes = b""
    attribute: bytes = b""
    omap: dict[str, bytes] = dataclasses.field(default_factory=dict)


class Objects:
    """Owns all objects of a replicated pool."""

    def __init__(self, cluster: Cluster, pool: str, generator: random.Random) -> None:
        self._cluster = cluster
        self._pool = pool
        self._generator = generator
        self.model: dict[str, Content] = {}

    def put(self, name: str, data: bytes) -> None:
        """Makes an object that write() leaves alone."""
        self.model[name] = Content(data, b"put")
        with self._cluster.client.open_ioctx(self._pool) as context:
            context.write_full(name, data)
            context.set_xattr(name, "attribute", b"put")

    def write(self, count: int) -> None:
        """Makes or changes objects, at offsets that leave holes."""
        generator = self._generator
        with self._cluster.client.open_ioctx(self._pool) as context:
            for _ in range(count):
                name = f"object{generator.randrange(100)}"
                content = self.model.setdefault(name, Content())
                offset = generator.randrange(300 * KIB)
                limit = generator.choice((4 * KIB, 200 * KIB))
                data = generator.randbytes(generator.randint(1, limit))
                old = content.data.ljust(offset, b"\0")
                content.data = old[:offset] + data + old[offset + len(data):]
                content.attribute = generator.randbytes(40).hex().encode()
                key = f"key{generator.randrange(5)}"
                content.omap[key] = generator.randbytes(100)
                with rados.WriteOpCtx() as operation:
                    operation.write(data, offset)
                    operation.set_xattr("attribute", content.attribute)
                    context.set_omap(operation, (key,), (content.omap[key],))
                    context.operate_write_op(operation, name)

    def wrong(self) -> list[str]:
        """The objects that differ, or that a listing misses, repeats or invents."""
        with self._cluster.client.open_ioctx(self._pool) as context:
            listed = [entry.key for entry in context.list_objects()]
            return [
                name
                for name in sorted({*listed, *self.model})
                if listed.count(name) != 1 or _read(context, name) != self.model.get(name)
            ]


def _read(context: Any, name: str) -> Content:
    with rados.ReadOpCtx() as operation:
        entries, _ = context.get_omap_vals(operation, "", "", 100)
        context.operate_read_op(operation, name)
        omap = dict(entries)
    return Content(context.read(name, 4 * MIB), context.get_xattr(name, "attribute"), omap)
