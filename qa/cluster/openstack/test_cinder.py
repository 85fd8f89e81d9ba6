"""OpenStack Cinder's own RBD driver on a hybrid pool. `qa/cinder` runs this."""

import json
import types

import pytest
from cinder import objects
from cinder.volume import configuration
from oslo_config import cfg

from harness import pgs
from harness.system import GIB

objects.register_all()


def volume(name, size):
    """What the driver reads of a row in Cinder's database."""
    return types.SimpleNamespace(
        name=name, id=name, size=size, encryption_key_id=None, volume_type=None, use_quota=True
    )


@pytest.fixture
def driver(hybrid, scratch):
    from cinder.volume.drivers import rbd  # Only after Cinder's objects are registered.

    hybrid.create_hybrid_pool("volumes", 8)
    pgs.wait_clean(hybrid)
    hybrid.tandem("pool", "keep")
    rights = ("mon", "profile rbd", "osd", "profile rbd pool=volumes")
    keyring, ceph_conf = scratch / "keyring", scratch / "ceph.conf"
    hybrid.run("ceph", "auth", "get-or-create", "client.cinder", *rights, "-o", keyring)
    own = f"[client.cinder]\nkeyring = {keyring}\n"
    ceph_conf.write_text(hybrid.configuration.read_text() + own)
    assert "auth client required = cephx" in ceph_conf.read_text()
    (scratch / "cinder.conf").write_text(
        f"[DEFAULT]\nstate_path = {scratch}\n[hybrid]\nvolume_backend_name = hybrid\n"
        f"rbd_pool = volumes\nrbd_user = cinder\nrbd_ceph_conf = {ceph_conf}\n"
        "report_dynamic_total_capacity = false\n"
    )
    cfg.CONF([], default_config_files=[str(scratch / "cinder.conf")], default_config_dirs=[])
    made = rbd.RBDDriver(configuration=configuration.Configuration(rbd.RBD_OPTS, "hybrid"))
    made.do_setup(None)
    made.check_for_setup_error()
    return made


def test_life_of_a_volume(hybrid, scratch, driver):
    def io(target, *commands):
        url = f"rbd:volumes/{target.name}:id=cinder:conf={scratch}/ceph.conf"
        result = hybrid.run("qemu-io", "-f", "raw", *(f"--cmd={c}" for c in commands), url)
        assert "failed" not in result.stdout

    first = volume("volume-first", 1)
    driver.create_volume(first)
    io(first, "read -P 0 0 8M", "write -P 1 0 5M", "write -P 2 6M 4k")
    original = ("read -P 1 0 5M", "read -P 2 6M 4k")
    io(first, *original)
    with pytest.raises(RuntimeError):
        io(first, "read -P 9 0 4k")

    driver.extend_volume(first, 2)
    first.size = 2
    io(first, *original, "read -P 0 1G 1M", "write -P 3 2047M 1M")
    original += ("read -P 3 2047M 1M",)

    snapshot = types.SimpleNamespace(name="snapshot-one", volume_name=first.name, volume_size=2)
    driver.create_snapshot(snapshot)
    io(first, *original, "write -P 4 4k 12k")

    clone, restored = volume("volume-clone", 2), volume("volume-restored", 3)
    driver.create_cloned_volume(clone, first)
    driver.create_volume_from_snapshot(restored, snapshot)
    io(clone, "read -P 4 4k 12k", "write -P 5 0 8k")
    io(restored, *original, "read -P 0 2G 1M")
    io(first, "read -P 1 0 4k", "read -P 4 4k 12k")

    driver.revert_to_snapshot(None, first, snapshot)
    io(first, *original)
    cloned = ("read -P 5 0 8k", "read -P 4 8k 8k", "read -P 3 2047M 1M")
    io(clone, *cloned)

    # The one SSD bounds the pool, and Ceph fills an OSD to 95%.
    (ssd,) = (osd for osd in hybrid.manager("osd df")["nodes"] if osd["id"] == 0)
    stats = driver.get_volume_stats(True)
    assert stats["backend_state"] == "up"
    assert 0.85 < stats["total_capacity_gb"] * GIB / (ssd["kb"] * 1024) <= 0.95
    assert 0 < stats["free_capacity_gb"] <= stats["total_capacity_gb"]

    driver.delete_volume(restored)
    driver.delete_snapshot(snapshot)
    driver.delete_volume(first)
    io(clone, *cloned)
    driver.delete_volume(clone)
    assert json.loads(hybrid.run("rbd", "ls", "volumes", "--format=json").stdout) == []
