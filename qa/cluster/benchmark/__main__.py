"""The command line of qa/benchmark."""

import argparse
import json
import os
import pathlib
import shutil
import signal
import sys

from benchmark import cache, calibration, chart, hardware, postgres, report, rows, scale, setups
from benchmark import ageing, compression, shingled, thin, trace, turns
from harness import system
from harness.system import GIB, MIB

_MADE_REQUESTS = 200_000


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="qa/benchmark",
        description="Compares TandemStore with BlueStore over RBD, on local clusters. Without "
        "real devices it uses files for SSDs and a model for HDDs, which needs root.",
    )
    add = parser.add_argument
    names = [setup.name for setup in setups.SETUPS]
    path = pathlib.Path
    add("--setup", action="append", choices=names, help="may be repeated; all by default")
    add("--row", action="append", choices=list(rows.ROWS), help="may be repeated; all by default")
    add("--runs", type=_positive, default=3, help="of each setup (default 3)")
    add("--seconds", type=_positive, default=15, help="for a timed row (default 15)")
    add("--image-mib", type=_positive, default=1024,
        help="the image's size; the journal gets a tenth (default 1024)")
    add("--ssd", action="append", type=path, default=[], metavar="DEV",
        help=f"a blank block device, which is overwritten; give {hardware.SSDS} or none")
    add("--hdd", action="append", type=path, default=[], metavar="DEV",
        help=f"the same; give {hardware.HDDS} or none")
    add("--trace", type=path, metavar="CSV",
        help="a block trace in MSR Cambridge's format; by default one is made with their mix")
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--make-trace", type=path, metavar="CSV",
            help="only write that made trace to a new file")
    instead("--scale", action="store_true",
            help="only compare an OSD of 100,000 objects with one of a million; prints JSON")
    instead("--cache", action="store_true",
            help="only compare an HDD that has an SSD cache with BlueStore; prints JSON")
    instead("--thin", action="store_true",
            help="only write all over a thin 1 TiB volume, for 40 times --seconds; prints JSON")
    instead("--turns", choices=list(turns.LOADS),
            help="only that load, with both stores side by side and running in turns, for 12 or 40 "
            "times --seconds each; prints JSON")
    instead("--ageing", action="store_true",
            help="only compare an SSD OSD before and after it is aged; prints JSON")
    instead("--compression", action="store_true",
            help="only compare the space and the speed of a pool that compresses; prints JSON")
    instead("--shingled", action="store_true",
            help="only backups on modelled shingled disks, for 8 times --seconds; prints JSON")
    instead("--calibrate", action="store_true", help="only measure a bare HDD; prints JSON")
    add("--output", type=path, default=system.BUILD / "benchmark", metavar="DIR",
        help="for results.md, results.json and results.svg (default build/benchmark)")
    arguments = parser.parse_args()
    for option, count in (("ssd", hardware.SSDS), ("hdd", hardware.HDDS)):
        if len(getattr(arguments, option)) not in (0, count):
            parser.error(f"--{option} must be given {count} times or not at all")
    if arguments.image_mib < 64:
        parser.error("--image-mib must be at least 64")
    if not arguments.hdd and arguments.image_mib * MIB > hardware.MODELLED_HDD_BYTES * 3 // 4:
        parser.error("--image-mib is too large for the modelled HDD")
    return arguments


def _compare(arguments: argparse.Namespace, directory: pathlib.Path) -> None:
    image_bytes = arguments.image_mib * MIB
    made = trace.generate(_MADE_REQUESTS, image_bytes)
    if arguments.make_trace:
        return trace.write(arguments.make_trace, made)
    plan = rows.Plan(
        image_bytes=image_bytes,
        journal_bytes=arguments.image_mib // 10 * MIB,
        seconds=arguments.seconds,
        rows=tuple(arguments.row or rows.ROWS),
        trace_log=directory / "trace.log",
    )
    requests = trace.read(arguments.trace) if arguments.trace else made
    if trace.write_fio_log(plan.trace_log, requests, image_bytes) == 0:
        raise ValueError(f"{arguments.trace} has no requests")
    arguments.output.mkdir(parents=True, exist_ok=True)

    chosen = [s for s in setups.SETUPS if not arguments.setup or s.name in arguments.setup]
    chosen = [setup for setup in chosen if set(setup.rows) & set(plan.rows)]
    if "pgbench" in plan.rows and any("pgbench" in setup.rows for setup in chosen):
        postgres.programs()  # If they are missing, it is better to say so now.
    runs: report.Runs = {setup.name: [] for setup in chosen}
    ssd_bytes = 2 * image_bytes + 3 * GIB
    # Only these rows append so fast that the model would wait for its memory.
    warm = bool({"medium", "large", "pgbench"} & set(plan.rows))
    with hardware.provide(directory, arguments.ssd, arguments.hdd, ssd_bytes, warm=warm) as devices:
        method = {
            "ceph": ".".join(map(str, system.ceph_version())),
            "devices": devices.description,
            "cores": os.cpu_count(),
            "image_bytes": image_bytes,
            "journal_bytes": plan.journal_bytes,
            "seconds": plan.seconds,
            "trace": arguments.trace.name if arguments.trace else "made",
        }
        print(devices.description, file=sys.stderr)
        for run in range(arguments.runs):
            for setup in chosen:
                print(f"Run {run + 1} of {arguments.runs}: {setup.title}", file=sys.stderr)
                with setups.deploy(setup, directory / "cluster", devices, plan.journal_bytes) as up:
                    runs[setup.name].append(rows.measure(up, plan))
                # After each, so that an interrupted benchmark leaves what it has.
                summary = report.summarize(runs, method)
                (arguments.output / "results.json").write_text(json.dumps(summary, indent=1) + "\n")
                (arguments.output / "results.md").write_text(report.tables(summary) + "\n")
                (arguments.output / "results.svg").write_text(chart.svg(summary))
    print(f"{report.tables(summary)}\n\nThe tables, JSON and a chart are in {arguments.output}")


def _run(arguments: argparse.Namespace, directory: pathlib.Path) -> None:
    if (arguments.shingled or arguments.turns) and (arguments.ssd or arguments.hdd):
        raise ValueError(f"--{'turns' if arguments.turns else 'shingled'} is for the model only")
    if arguments.turns:
        load = turns.LOADS[arguments.turns]
        figures = turns.measure(directory, load, arguments.runs, arguments.seconds)
        return print(json.dumps(figures, indent=1))
    if arguments.shingled:
        figures = shingled.measure(directory, arguments.runs, 8 * arguments.seconds)
        return print(json.dumps(figures, indent=1))
    if arguments.scale:
        with hardware.provide(directory, arguments.ssd, arguments.hdd, scale.SSD_BYTES) as devices:
            figures = scale.measure(directory, devices, arguments.runs, arguments.seconds)
    elif arguments.cache:
        with hardware.provide(directory, arguments.ssd, arguments.hdd, cache.SSD_BYTES) as devices:
            figures = cache.measure(directory, devices, arguments.runs, arguments.seconds)
    elif arguments.ageing:
        with hardware.provide(directory, arguments.ssd, arguments.hdd, ageing.SSD_BYTES) as devices:
            figures = ageing.measure(directory, devices, arguments.runs, arguments.seconds)
    elif arguments.compression:
        size = compression.SSD_BYTES
        with hardware.provide(directory, arguments.ssd, arguments.hdd, size) as devices:
            figures = compression.measure(directory, devices, arguments.runs, arguments.seconds)
    elif arguments.thin:
        with hardware.provide(
            directory, arguments.ssd, arguments.hdd, thin.SSD_BYTES, thin.HDD_BYTES, warm=True
        ) as devices:
            figures = thin.measure(directory, devices, arguments.runs, 40 * arguments.seconds)
    elif arguments.calibrate:
        with hardware.provide(directory, arguments.ssd, arguments.hdd, 0) as devices:
            figures = calibration.measure(devices.hdds[0], arguments.seconds)
    else:
        return _compare(arguments, directory)
    print(json.dumps({"devices": devices.description} | figures, indent=1))


def main() -> int:
    arguments = _parse()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    directory = system.new_directory("tandem-benchmark.")
    try:
        _run(arguments, directory)
    except (OSError, RuntimeError, ValueError) as error:
        print(f"qa/benchmark: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        shutil.rmtree(directory)
    return 0


if __name__ == "__main__":
    sys.exit(main())
