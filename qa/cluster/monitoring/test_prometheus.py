"""The dashboard and the alert rules, in a real Prometheus. `qa/monitoring` runs this."""

import contextlib
import json
import pathlib
import re
import subprocess
import urllib.parse
import urllib.request

import pytest

from harness import manager, osds, pgs
from harness.objects import Objects
from harness.system import GIB, MIB, run, sparse_file

FILES = pathlib.Path(__file__).parents[3] / "tools/monitoring"


@contextlib.contextmanager
def prometheus(folder, target_port):
    """Yields a function that asks its API, and returns None while it is starting."""
    settings = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(FILES / "alerts.yml")],
        "scrape_configs": [
            {"job_name": "ceph", "static_configs": [{"targets": [f"127.0.0.1:{target_port}"]}]}
        ],
    }
    (folder / "prometheus.yml").write_text(json.dumps(settings))
    address = f"127.0.0.1:{manager.free_port()}"

    def ask(path, **parameters):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        url = f"http://{address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"
        with contextlib.suppress(OSError):
            return json.load(direct.open(url, timeout=20))["data"]

    command = [
        "prometheus", f"--config.file={folder}/prometheus.yml", f"--web.listen-address={address}",
        f"--storage.tsdb.path={folder}/data",
    ]
    with subprocess.Popen(command) as process:
        try:
            yield ask
        finally:
            process.terminate()


def dashboard_queries():
    panels = json.loads((FILES / "dashboard.json").read_text())["panels"]
    queries = (target["expr"] for panel in panels for target in panel["targets"])
    return [query.replace("$osd", ".*").replace("$__rate_interval", "1m") for query in queries]


def test_rules_are_valid():
    run("promtool", "check", "rules", FILES / "alerts.yml")


def test_every_panel_has_data_and_faults_raise_their_alerts(empty, scratch, generator):
    cluster = empty
    if not cluster.manager_loads_modules():
        pytest.skip("this build of the manager cannot load its Python modules")
    manager.install_module(cluster)
    port = manager.export_to_prometheus(cluster)
    journals = [sparse_file(scratch / f"journal{number}", 256 * MIB) for number in range(2)]
    cache = sparse_file(scratch / "cache", 256 * MIB)
    disks = [sparse_file(scratch / f"disk{number}", GIB) for number in range(3)]
    osds.add_tandemstore(cluster, disks[0])
    osds.add_tandemstore(cluster, disks[1], "--journal", journals[0])
    shape = ("--journal", journals[1], "--cache", cache, "--set=cache_mode=writethrough")
    osds.add_tandemstore(cluster, disks[2], *shape)
    osds.start(cluster, 0, 1, 2)
    cluster.create_hybrid_pool("volumes", 8)
    objects = Objects(cluster, "volumes", generator)

    with prometheus(scratch, port) as ask:

        def found(query):
            return (ask("query", query=query) or {}).get("result")

        def raised():
            return {alert["labels"]["alertname"] for alert in ask("alerts")["alerts"]}

        def empty_panels():
            objects.write(5)
            return [query for query in dashboard_queries() if not found(query)]

        pgs.wait_for(cluster, "all panels", lambda: not empty_panels())
        (group,) = ask("rules")["groups"]
        for rule in group["rules"]:
            assert rule["health"] != "err", rule
            assert all(map(found, re.findall(r"ceph_tandemstore_\w+", rule["query"]))), rule
        assert raised() == set()

        osds.kill(cluster, 0, 2)
        cache.unlink()
        osds.start(cluster, 2)
        cluster.monitor("osd out", ids=["0"])
        expected = {"TandemStoreCacheFailed", "TandemStorePoolMisplaced"}
        pgs.wait_for(cluster, "the alerts", lambda: raised() == expected)
