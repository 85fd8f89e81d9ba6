"""A cluster made by `tandem cluster up`, and the ways to talk to it."""

import contextlib
import json
import pathlib
import subprocess
from collections.abc import Iterator
from typing import Any

import rados
import rbd

from harness import system

# Background work at full speed. A benchmark leaves these out.
EAGER_SETTINGS = {
    "osd_max_backfills": 8,
    "osd_max_scrubs": 8,
    "osd_scrub_backoff_ratio": 0,
    "target_max_misplaced_ratio": 1,
    **{
        f"osd_{work}_sleep_{media}": 0
        for work in ("recovery", "delete", "snap_trim")
        for media in ("hdd", "hybrid")
    },
}


class Cluster:
    """As a context manager it is up inside the block. `options` go to `tandem cluster up`."""

    def __init__(self, directory: pathlib.Path, *options: str) -> None:
        self.directory = directory
        self.configuration = directory / "ceph.conf"
        self.environment = system.environment(CEPH_CONF=self.configuration)
        self.tandem_path = system.TANDEM
        self.launcher: list[str] = []  # Stands before each command that is run for it.
        self._options = options
        self._client: Any = None

    def __enter__(self) -> "Cluster":
        self.up()
        return self

    def __exit__(self, *_: object) -> None:
        self.down()

    def up(self) -> None:
        options = () if self.configuration.exists() else self._options
        self.tandem("cluster", "up", self.directory, *options)

    def down(self) -> None:
        try:
            if self._client:
                self._client.shutdown()
                self._client = None
        finally:
            self.tandem("cluster", "down", self.directory)

    def run(self, *words: object, **options: Any) -> subprocess.CompletedProcess[str]:
        options.setdefault("env", self.environment)
        return system.run(*self.launcher, *words, **options)

    def tandem(self, *words: object, **options: Any) -> subprocess.CompletedProcess[str]:
        return self.run(self.tandem_path, *words, **options)

    @property
    def client(self) -> Any:
        if not self._client:
            limit = str(system.PATIENCE_SECONDS)
            settings = {
                "client_mount_timeout": limit,
                "rados_mon_op_timeout": limit,
                "rados_osd_op_timeout": limit,
                "rbd_cache": "false",
            }
            client = rados.Rados(conffile=str(self.configuration), conf=settings)
            client.connect()
            self._client = client
        return self._client

    @contextlib.contextmanager
    def image(self, name: str, pool: str = "rbd", **options: Any) -> Iterator[Any]:
        """An open image with no cache. `options` go to rbd.Image."""
        with self.client.open_ioctx(pool) as context, rbd.Image(context, name, **options) as image:
            yield image

    def monitor(self, prefix: str, /, **arguments: object) -> Any:
        return _reply(prefix, *self.client.mon_command(_request(prefix, arguments), b""))

    def manager(self, prefix: str, /, **arguments: object) -> Any:
        return _reply(prefix, *self.client.mgr_command(_request(prefix, arguments), b""))

    def tell(self, osd: int, prefix: str, /, **arguments: object) -> Any:
        return _reply(prefix, *self.client.osd_command(osd, _request(prefix, arguments), b""))

    def admin_socket(self, osd: int, *words: str) -> Any:
        # From inside, in case the socket's path is relative.
        result = self.run("ceph", "daemon", f"osd.{osd}", *words, cwd=self.directory)
        return json.loads(result.stdout)

    def manager_loads_modules(self) -> bool:
        """Debian 13's does not: a library that they all import refuses its interpreters."""
        modules = self.monitor("mgr dump")["available_modules"]
        return not any("PyO3" in module["error_string"] for module in modules)

    def configure(self, **settings: object) -> None:
        for name, value in settings.items():
            self.monitor("config set", who="global", name=name, value=str(value))

    def create_pool(self, name: str, pg_num: int, **arguments: object) -> None:
        self.monitor("osd pool create", pool=name, pg_num=pg_num, **arguments)
        self.monitor("osd pool application enable", pool=name, app="rbd")

    def create_hybrid_pool(self, name: str, pg_num: int, *options: object) -> None:
        self.tandem("pool", "create", name, "--pgs", pg_num, *options)
        self.client.wait_for_latest_osdmap()

    def create_lone_pool(self, name: str) -> None:
        """With one copy, so that nothing makes up for a fault of its OSD."""
        self.configure(mon_allow_pool_size_one=True)
        self.create_pool(name, 8)
        self.monitor("osd pool set", pool=name, var="size", val="1", yes_i_really_mean_it=True)

    def set_pool(self, name: str, **settings: object) -> None:
        for setting, value in settings.items():
            self.monitor("osd pool set", pool=name, var=setting, val=str(value))

    def delete_pool(self, name: str) -> None:
        self.monitor("osd pool rm", pool=name, pool2=name, yes_i_really_really_mean_it=True)

    def log_tails(self, lines: int = 30) -> str:
        """The end of what each daemon printed, which includes the trace of a crash."""
        tails = []
        for path in sorted(self.directory.glob("log/*.out")):
            printed = path.read_text(errors="replace").splitlines()
            telling = [line for line in printed if line and "NOTIFY_TYPES" not in line]
            tails += [f"==> {path.name}", *telling[-lines:]]
        return "\n".join(tails)


def _request(prefix: str, arguments: dict[str, object]) -> str:
    return json.dumps({"prefix": prefix, "format": "json", **arguments})


def _reply(prefix: str, result: int, output: bytes, status: str) -> Any:
    if result < 0:
        raise OSError(-result, f"ceph {prefix}: {status}")
    try:
        return json.loads(output)
    except ValueError:
        return output.decode()
