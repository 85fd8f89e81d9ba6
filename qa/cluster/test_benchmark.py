"""The benchmark's arithmetic and input. Its figures are never asserted."""

import xml.etree.ElementTree

import pytest

from benchmark import chart, fio, hardware, report, trace, turns
from harness import system
from harness.system import KIB, MIB

LINES = ["128166372003061629,hm,1,Read,383496192,32768,1131", "2,hm,1,Write,512,4096,9"]
REQUESTS = [("read", 383496192, 32768), ("write", 512, 4096)]


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_trace_is_read_however_it_was_saved(scratch, encoding, delimiter):
    header = "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime"
    text = "\r\n".join([header, *LINES, "", "3,hm,1,Read,0,0,1"]).replace(",", delimiter)
    (scratch / "t.csv").write_bytes(text.encode(encoding))
    assert list(trace.read(scratch / "t.csv")) == REQUESTS


@pytest.mark.parametrize(
    "text",
    [
        "Size,Type,Offset\n32768,Read,383496192\n4096,Write,512",
        "Note,Offset,Type,Size,Queue\nx,383496192,Read,32768,1\n,512,Write,4096,",
        "\n".join(["A week of the server hm, 2007", "", *LINES]),
    ],
    ids=["other order", "extra columns", "title"],
)
def test_header_decides_the_columns(scratch, text):
    (scratch / "t.csv").write_text(text)
    assert list(trace.read(scratch / "t.csv")) == REQUESTS


@pytest.mark.parametrize(
    "line, cause",
    [
        ("1,h,1,Trim,0,1,1", "'trim'"), ("1,h,1,Read,-5,1,1", "offset '-5'"), ("1,h", "found 2"),
        ("1,h,1,Read,0,1,1,9", "a header can name"), ("Type,Offset,Bytes", "no column Size"),
        ("Type,Offset,Size,Size", "several columns Size"), ("1,h,1,Read,0,81", "found 6"),
    ],
)
def test_bad_trace_names_the_line_and_the_cause(scratch, line, cause):
    (scratch / "t.csv").write_text(f"{LINES[0]}\n{line}\n")
    with pytest.raises(ValueError, match=f"line 2: .*{cause}"):
        list(trace.read(scratch / "t.csv"))


def test_made_trace_has_the_published_mix(scratch):
    trace.write(scratch / "t.csv", trace.generate(10_000, 256 * MIB))
    made = list(trace.read(scratch / "t.csv"))
    assert 0.8 < sum(request.size <= 16 * KIB for request in made) / len(made) < 0.95
    sequential = sum(a.offset + a.size == b.offset for a, b in zip(made, made[1:]))
    assert 0.17 < sequential / len(made) < 0.23
    stretches = [request.offset // MIB for request in made]
    assert max(map(stretches.count, set(stretches))) > 20 * len(made) / 256


def test_trace_wraps_around_within_the_image(scratch):
    requests = [trace.Request("read", MIB + 512, 512), trace.Request("write", MIB - 512, 4096)]
    assert trace.write_fio_log(scratch / "log", requests, MIB) == 2
    assert f"image read 512 512\nimage write {MIB - 4096} 4096\n" in (scratch / "log").read_text()


def test_window_is_the_last_third():
    fast = [(i / 100, 1.0) for i in range(200)]
    slow = [(2 + i / 10, 7.0) for i in range(100)]
    samples = [fio.Sample(second + 0.05, second / 2, second * 1000) for second in range(13)]
    window = fio.Job({}, samples, fast + slow).window(skip=2 / 3)
    found = (window.iops, window.p99_ms, window.cpu_ms, window.primary_write_bytes)
    assert found == pytest.approx((10, 7, 50, 100))


def test_whole_cycles_count_each_stall_once_for_each_quick_stretch():
    def job(rates):
        requests = [(second + i / n, 1.0) for second, n in enumerate(rates) for i in range(n)]
        return fio.Job({}, [fio.Sample(second, 0, 0) for second in range(len(rates))], requests)

    cycle = [100] * 6 + [10] * 4
    assert job(cycle * 3 + [100]).whole_cycles().iops == pytest.approx(64)
    assert job(cycle + [100] * 9).whole_cycles() is None


def test_the_turns_of_the_other_store_do_not_count():
    clock = turns.OwnClock()
    for start in range(100, 124, 4):
        clock.add_turn(start, start + 2)
    # The first request of each turn was sent in the turn before, and takes 100 ms of those two.
    requests = [
        (start + 0.05 + i / 10, 100 if i else 2100) for start in range(100, 124, 4)
        for i in range(20)
    ]
    samples = [fio.Sample(99 + i / 2, 0, 0) for i in range(50)]
    window = clock.retime(fio.Job({}, samples, requests)).last_third()
    assert (window.iops, window.mean_ms, window.p99_ms) == pytest.approx((10, 100, 100))


def test_targets_are_judged_by_medians():
    runs = {
        "tandem-hybrid": [{"write_iops": iops, "depth1_ms": 9.0} for iops in (1, 160, 900)],
        "bluestore-ssd": [{"write_iops": 100, "depth1_ms": 10.0}],
    }
    summary = report.summarize(runs, {"devices": "<modelled>"})
    judged = [(target["figure"], target["ratio"], target["met"]) for target in summary["targets"]]
    assert judged == [("write_iops", 1.6, True), ("depth1_ms", 0.9, False)]
    assert "160 (1.00 to 900)" in report.tables(summary)
    assert "<modelled>" in "".join(xml.etree.ElementTree.fromstring(chart.svg(summary)).itertext())


@pytest.mark.usefixtures("loop_devices")
def test_modelled_hdd_keeps_data_and_is_then_refused_as_a_real_device(scratch):
    with hardware.modelled_hdd(scratch / "hdd") as hdd:
        device = hdd.device
        hardware.check_real([device])
        job = ("--rw=randwrite", "--size=2m", "--bs=64k", "--iodepth=8", "--ioengine=libaio")
        checks = ("--verify=crc32c", "--verify_state_save=0")
        system.run("fio", "--name=job", f"--filename={device}", "--direct=1", *job, *checks)
        with pytest.raises(ValueError, match="is not blank"):
            hardware.check_real([device])
    assert (scratch / "hdd").stat().st_size == 0
