"""Has `tandem pool keep` look after the hybrid pools, and raises health checks."""

import json
import os
import pathlib
import subprocess
import threading
from typing import Any

import mgr_module

from . import health

_TANDEM = pathlib.Path(__file__).resolve().parents[4] / "bin/tandem"
_ROUND_INTERVAL_SECONDS = 20
# Changes of the map come in bursts.
_PAUSE_SECONDS = 2
_ROUND_LIMIT_SECONDS = 300


class Module(mgr_module.MgrModule):  # type: ignore[misc]
    NOTIFY_TYPES = [mgr_module.NotifyType.osd_map]
    # Since Ceph 20, each module must have a registry of its own, even for no commands.
    if hasattr(mgr_module, "CLICommandBase"):
        CLICommand = mgr_module.CLICommandBase.make_registry_subtype("TandemStoreCommand")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._due = threading.Event()
        self._ending = threading.Event()

    @staticmethod
    def can_run() -> tuple[bool, str]:
        found = os.access(_TANDEM, os.X_OK)
        return found, "" if found else f"{_TANDEM} is missing"

    def notify(self, notify_type: str, notify_id: str) -> None:
        if notify_type == "osd_map":
            self._due.set()

    def shutdown(self) -> None:
        self._ending.set()
        self._due.set()

    def serve(self) -> None:
        while not self._ending.is_set():
            self._due.clear()
            pools = self._keep_pools()
            self.set_health_checks(pools | health.of_osds(self.get("osd_stats")["osd_stats"]))
            self._due.wait(_ROUND_INTERVAL_SECONDS)
            self._ending.wait(_PAUSE_SECONDS)

    def _keep_pools(self) -> health.Checks:
        rules = self.get("osd_map_crush")["rules"]
        if not any(rule["rule_name"].startswith("tandem-") for rule in rules):
            return {}
        try:
            result = self._run_keeper()
        except (OSError, subprocess.TimeoutExpired) as error:
            return health.of_failure(str(error))
        try:
            return health.of_pools(json.loads(result.stdout))
        except ValueError:
            return health.of_failure(result.stderr.strip() or f"status {result.returncode}")

    def _run_keeper(self) -> "subprocess.CompletedProcess[str]":
        # Under the manager's name, it would take over the manager's socket and write to its log.
        arguments = "--admin-socket= --log-file= --pid-file="
        variables = {
            "CEPH_CONF": self.get_ceph_conf_path(),
            "CEPH_ARGS": arguments,
            # Only the daemon itself looks for the key in its data folder.
            "CEPH_KEYRING": str(self.get_ceph_option("keyring")),
        }
        return subprocess.run(
            [_TANDEM, "pool", "keep", "--format=json", f"--name=mgr.{self.get_mgr_id()}"],
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=_ROUND_LIMIT_SECONDS,
        )
