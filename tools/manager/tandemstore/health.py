"""Ceph's health checks, made from the keeper's report and from the OSDs' alerts."""

import re
from typing import Any

Checks = dict[str, dict[str, object]]

_ALERT = re.compile(r"\s*osd: \d+ TANDEM_(?P<kind>\w+):(?P<text>.*)", re.DOTALL)
# Ceph raises a check without text under each alert's own name, and aborts on a second of that name.
_CHECK_PREFIX = "TANDEMSTORE_"

_ALERT_SUMMARIES = {
    "ARRAY_DEGRADED": "lack a device of their array",
    "CACHE_FAILED": "do without their SSD cache",
    "DATA_LOST": "have lost blocks, which a repair brings back from the other copies",
    "JOURNAL_FULL": "get writes faster than their HDD takes them",
    "METADATA_SPILLED": "have more metadata than fits on their journal device",
    "READ_ERRORS": "cannot move data home for read errors",
    "SECTORS_GREW": "have a device whose physical sectors have grown",
}


def _check(name: str, summary: str, count: int, detail: list[str]) -> Checks:
    check = {"severity": "warning", "summary": summary, "count": count, "detail": detail}
    return {_CHECK_PREFIX + name: check}


def of_osds(osd_stats: list[Any]) -> Checks:
    """A check for each kind of alert, with what each OSD says of it."""
    details: dict[str, list[str]] = {}
    for osd in osd_stats:
        for alert in osd.get("alerts", []):
            if found := _ALERT.fullmatch(alert):
                details.setdefault(found["kind"], []).append(f"osd.{osd['osd']}: {found['text']}")
    checks: Checks = {}
    for kind, detail in details.items():
        what = _ALERT_SUMMARIES.get(kind, f"raise the alert {kind}")
        checks |= _check(kind, f"{len(detail)} OSD(s) {what}", len(detail), detail)
    return checks


def of_pools(report: list[Any]) -> Checks:
    """`report` is what `tandem pool keep` prints."""
    troubled = [pool for pool in report if pool["problems"]]
    if not troubled:
        return {}
    detail = [f"pool '{pool['pool']}': {line}" for pool in troubled for line in pool["problems"]]
    summary = f"{len(troubled)} hybrid pool(s) are not placed as they should be"
    return _check("POOL_MISPLACED", summary, len(troubled), detail)


def of_failure(reason: str) -> Checks:
    return _check("KEEPER_FAILED", "hybrid pools are not being looked after", 1, [reason])
