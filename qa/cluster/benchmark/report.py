"""Turns the figures of all runs into tables and JSON."""

import dataclasses
import statistics
from typing import Any

from benchmark.rows import Figures
from benchmark.setups import BARE_SETUPS, SETUPS, USUAL_SETUPS

Runs = dict[str, list[Figures]]  # By the name of the setup.

TITLES = {
    "write_iops": "Sustained 4 KiB writes a second, depth 16",
    "write_p99_ms": "Their p99 latency, ms",
    "write_cpu_ms": "OSD CPU for each, ms",
    "write_amplification": "Bytes to the primary SSD for each byte",
    "burst_iops": "The same writes in a burst",
    "depth1_ms": "Mean write latency at depth 1, ms",
    "depth1_p99_ms": "The p99 of that, ms",
    "read_iops": "4 KiB reads a second, depth 16",
    "burst_128k_ms": "128 KiB writes in a burst: latency at depth 1, ms",
    "burst_128k_iops": "128 KiB writes in a burst: a second, depth 16",
    "burst_512k_ms": "512 KiB writes in a burst: latency at depth 1, ms",
    "burst_512k_iops": "512 KiB writes in a burst: a second, depth 4",
    "sustained_128k_iops": "Sustained 128 KiB writes a second, depth 16",
    "sustained_512k_iops": "Sustained 512 KiB writes a second, depth 4",
    "flood_percent": "Of those two, the bytes that a flood took past the journal, %",
    "large_write_mibs": "4 MiB writes, MiB/s",
    "large_read_mibs": "4 MiB reads, MiB/s",
    "refill_seconds": "Refilling the SSD OSD, s",
    "trace_iops": "Trace, requests a second",
    "trace_p99_ms": "Its p99 latency, ms",
    "pgbench_tps": "pgbench, transactions a second",
    "pgbench_load_seconds": "Its load time, s",
    "mixed_write_ms": "Small writes beside a reader, ms",
    "mixed_write_iops": "Those writes a second",
    "mixed_read_mibs": "That reader, MiB/s",
    "memory_mib": "Peak memory of an OSD, MiB",
}


@dataclasses.dataclass(frozen=True)
class Target:
    """A bound on the ratio of a TandemStore cluster's figure to a peer's."""

    figure: str
    peer: str
    bound: float
    at_least: bool
    ours: str = "tandem-hybrid"


TARGETS = (
    Target("write_iops", "bluestore-ssd", 1.5, True),
    Target("write_p99_ms", "bluestore-ssd", 0.7, False),
    Target("depth1_ms", "bluestore-ssd", 0.8, False),
    Target("read_iops", "bluestore-ssd", 1.1, True),
    Target("write_cpu_ms", "bluestore-ssd", 0.7, False),
    Target("write_amplification", "bluestore-ssd", 0.8, False),
    Target("write_iops", "bluestore-hybrid", 6.0, True),
    Target("write_iops", "tandem-ssd", 0.9, True),
    Target("burst_128k_ms", "bluestore-ssd", 1.0, False, "tandem-roomy"),
    Target("burst_128k_iops", "bluestore-ssd", 1.0, True, "tandem-roomy"),
    Target("burst_512k_ms", "bluestore-ssd", 1.0, False, "tandem-roomy"),
    Target("burst_512k_iops", "bluestore-ssd", 1.0, True, "tandem-roomy"),
    Target("sustained_128k_iops", "bluestore-hybrid", 1.0, True),
    Target("sustained_512k_iops", "bluestore-hybrid", 1.0, True),
    Target("trace_p99_ms", "bluestore-ssd", 1.0, False),
    Target("pgbench_tps", "bluestore-ssd", 1.0, True, "tandem-roomy"),
    Target("pgbench_load_seconds", "bluestore-ssd", 1.2, False, "tandem-roomy"),
    Target("large_write_mibs", "bluestore-hybrid", 1.0, True),
    Target("large_read_mibs", "bluestore-hybrid", 1.0, True),
    Target("refill_seconds", "bluestore-hybrid", 1.0, False),
    Target("write_iops", "bluestore-bare", 4.0, True, "tandem-bare"),
    Target("depth1_ms", "bluestore-bare", 1.0, False, "tandem-bare"),
    Target("depth1_ms", "tandem-hybrid", 1.5, False, "tandem-early"),
    Target("mixed_write_ms", "bluestore-hdd", 0.2, False, "tandem-hdd"),
    Target("mixed_read_mibs", "bluestore-hdd", 1.0, True, "tandem-hdd"),
)

SETUP_TITLES = {setup.name: setup.title for setup in SETUPS}


def summarize(runs: Runs, method: dict[str, Any]) -> dict[str, Any]:
    setups: dict[str, dict[str, Any]] = {name: {} for name in runs}
    for name, all_figures in runs.items():
        for figure in TITLES:
            if values := [figures[figure] for figures in all_figures if figure in figures]:
                setups[name][figure] = {"median": statistics.median(values), "runs": values}
    targets = []
    for target in TARGETS:
        ours = setups.get(target.ours, {}).get(target.figure)
        theirs = setups.get(target.peer, {}).get(target.figure)
        if ours and theirs:
            ratio = ours["median"] / theirs["median"]
            met = ratio >= target.bound if target.at_least else ratio <= target.bound
            targets.append(dataclasses.asdict(target) | {"ratio": ratio, "met": met})
    return {"method": method, "setups": setups, "targets": targets}


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def _cell(figure: Any) -> str:
    if not figure:
        return ""
    runs = figure["runs"]
    spread = f" ({number(min(runs))} to {number(max(runs))})" if len(runs) > 1 else ""
    return number(figure["median"]) + spread


def _table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    rows = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def _figures(setups: dict[str, Any]) -> list[list[str]]:
    figures = [["Median (range)", *(SETUP_TITLES[name] for name in setups)]]
    for figure, title in TITLES.items():
        if any(cells := [_cell(found.get(figure)) for found in setups.values()]):
            figures.append([title, *cells])
    return figures


def tables(summary: dict[str, Any]) -> str:
    """In Markdown."""
    parts = [summary["method"]["devices"]]
    for group in (USUAL_SETUPS, BARE_SETUPS):
        if names := [setup.name for setup in group if setup.name in summary["setups"]]:
            parts.append(_table(_figures({name: summary["setups"][name] for name in names})))
    ratios = [["Figure", "Of", "Against", "Ratio", "Target", "Met"]]
    for target in summary["targets"]:
        bound = f"at {'least' if target['at_least'] else 'most'} {target['bound']}"
        met = "yes" if target["met"] else "no"
        pair = (SETUP_TITLES[target[side]] for side in ("ours", "peer"))
        ratios.append([TITLES[target["figure"]], *pair, f"{target['ratio']:.2f}", bound, met])
    return "\n\n".join(parts + [_table(ratios)] * (len(ratios) > 1))
