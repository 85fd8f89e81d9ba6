"""A pool's options for compression, on real OSDs."""

import pytest

from harness import osds, pgs
from harness.system import KIB, MIB


def mostly_zeros(generator, length):
    return b"".join(generator.randbytes(KIB) + bytes(3 * KIB) for _ in range(length // (4 * KIB)))


def pool_stats(cluster, name):
    pools = cluster.monitor("df", detail="detail")["pools"]
    return next((pool["stats"] for pool in pools if pool["name"] == name), {})


def create_pool(cluster, name, pg_count, **options):
    """A backup takes writes without waiting for the map that has the options."""
    cluster.create_hybrid_pool(name, pg_count)
    cluster.set_pool(name, **options)
    epoch = cluster.monitor("osd dump")["epoch"]

    def have_it():
        states = (cluster.admin_socket(osd, "status") for osd in range(3))
        return all(int(state["newest_map"]) >= epoch for state in states)

    pgs.wait_for(cluster, "the map", have_it)
    pgs.wait_clean(cluster)
    cluster.client.wait_for_latest_osdmap()


def wait_for_savings(cluster, name, written):
    def saved():
        stats = pool_stats(cluster, name)
        return (
            stats.get("compress_under_bytes") == 3 * written
            and stats["compress_bytes_used"] == stats["data_bytes_used"] < 3 * written * 0.4
        )

    pgs.wait_for(cluster, "the savings", saved)


@pytest.mark.parametrize("algorithm", ["lz4", "snappy", "zlib", "zstd"])
def test_savings_show_on_all_copies(hybrid, pool, generator, algorithm):
    create_pool(hybrid, pool, 2, compression_mode="force", compression_algorithm=algorithm)
    data = mostly_zeros(generator, 4 * MIB)
    with hybrid.client.open_ioctx(pool) as context:
        context.write_full("object", data)
        assert context.read("object", len(data)) == data
    wait_for_savings(hybrid, pool, len(data))
    pgs.assert_consistent(hybrid, pool)


def test_small_writes_are_compressed_in_idle_time_after_a_kill(hybrid, pool, generator):
    create_pool(hybrid, pool, 1, compression_mode="aggressive")
    data = bytearray(mostly_zeros(generator, 2 * MIB))
    with hybrid.client.open_ioctx(pool) as context:
        context.write_full("object", bytes(data))
        for offset in generator.sample(range(0, len(data), 4 * KIB), 200):
            piece = data[offset:offset + 4 * KIB] = mostly_zeros(generator, 4 * KIB)
            context.write("object", piece, offset)
        osds.kill(hybrid, 0, 1, 2)
        osds.start(hybrid, 0, 1, 2)
        wait_for_savings(hybrid, pool, len(data))
        for osd in range(3):
            with pgs.served_by(hybrid, osd):
                assert context.read("object", len(data)) == data
