"""OSDs on the kernel's own host-managed disks, which refuse any write that is off a pointer."""

import json

from guest import cluster
from guest.blocks import Blocks
from guest.machine import Machine
from harness.system import GIB, MIB

DISKS = {"journal": 256 * MIB, "keep0": GIB, "keep1": GIB}
ZONE_SECTORS = 4 * MIB // 512

PLUG_IN = """
modprobe scsi_debug add_host=2 per_host_store=1 dev_size_mb=256 physblk_exp=3 delay=0 \
  zbc=host-managed zone_size_mb=4 zone_nr_conv=16 zone_max_open=6
until [ $(lsblk --zoned -no name,zoned | grep -c host-managed) = 2 ]; do sleep 1; done
udevadm settle
"""


def written_sectors(machine, disk):
    """For each zone. A conventional one counts as full."""
    written = []
    for line in machine.run(f"blkzone report {disk}").splitlines():
        pointer = int(line.split("wptr ")[1].split()[0], 16)
        written.append(ZONE_SECTORS if "CONVENTIONAL" in line or "(fu)" in line else pointer)
    return written


def copy_zones(machine, source, target, written):
    copy = f"dd if={source} of={target} bs=256K status=none conv=fsync"
    flags = "iflag=direct,skip_bytes,count_bytes oflag=direct,seek_bytes"
    machine.run("\n".join(
        f"{copy} {flags} skip={start} seek={start} count={sectors * 512}"
        for zone, sectors in enumerate(written) if sectors
        for start in [zone * ZONE_SECTORS * 512]
    ))


def cleaned_bands(machine, osd):
    return json.loads(machine.run(f"ceph daemon osd.{osd} tandem metrics"))["cleaned_bands"]


def churn(machine, pool):
    """Overwrites and verifies parts of an image. The rest keeps the old bands from being empty."""
    machine.run(f"""
        fio --name=churn --ioengine=rbd --pool={pool} --rbdname=filler --rw=randwrite --iodepth=8 \
          --bs=128k --norandommap --randrepeat=0 --serialize_overlap=1 --verify=crc32c \
          --verify_state_save=0 --output=/run/fio.log
    """)


def churn_until_a_band_is_cleaned(machine, osd, pool):
    for _ in range(8):
        churn(machine, pool)
        if cleaned_bands(machine, osd) > 0:
            return
    raise AssertionError("twice as much has been written as the disk holds")


def test_osds_serve_through_a_kill_and_a_power_cut(guest_image, scratch):
    disks, pools = ["/dev/sda", "/dev/sdb"], ["journaled", "bare"]
    with Machine(guest_image, scratch, DISKS) as machine:
        cluster.create(machine)
        machine.run(PLUG_IN)
        machine.run(f"""
            tandem prepare --data {disks[0]} --journal {machine.device("journal")} \\
                --journal-size 16M
            tandem prepare --data {disks[1]}
            tandem activate --all
            ceph config set global mon_allow_pool_size_one true
        """)
        for osd, pool in enumerate(pools):
            assert "shingled" in machine.run(f"tandem status {osd} --format json")
            machine.wait_until(f"ceph osd crush ls host{osd}")
            # With one copy, no other OSD can make up for a loss.
            machine.run(f"""
                ceph osd crush rule create-replicated {pool} host{osd} osd
                ceph osd pool create {pool} 4 4 replicated {pool} --autoscale-mode=off
                ceph osd pool set {pool} size 1 --yes-i-really-mean-it
                rbd pool init {pool}
                rbd create --size 1G {pool}/disk
                rbd create --size 64M {pool}/filler
            """)
        cluster.wait_clean(machine, 2)

        loads = [Blocks(machine, f"{pool}/disk") for pool in pools]
        for osd, load in enumerate(loads):
            load.start_writing()
            churn_until_a_band_is_cleaned(machine, osd, pools[osd])
            load.await_more(50)
        machine.run("systemctl kill --signal=KILL ceph-osd@0 ceph-osd@1")
        for load in loads:
            load.note_acknowledged()
            load.await_more(50)

        # These disks are in the guest's memory, so their zones are carried across the cut.
        machine.run("systemctl kill --signal=STOP ceph-osd@0 ceph-osd@1; sleep 2")
        pointers = [written_sectors(machine, disk) for disk in disks]
        for osd, load in enumerate(loads):
            load.note_acknowledged()
            copy_zones(machine, disks[osd], machine.device(f"keep{osd}"), pointers[osd])
        machine.power_off()
        machine.boot()
        machine.run(PLUG_IN + "udevadm control --stop-exec-queue")
        for osd, disk in enumerate(disks):
            copy_zones(machine, machine.device(f"keep{osd}"), disk, pointers[osd])
            assert written_sectors(machine, disk) == pointers[osd]
        machine.run("udevadm control --start-exec-queue; udevadm trigger --action=add /dev/sd?")
        cluster.wait_clean(machine, 2)
        for load, pool in zip(loads, pools):
            load.assert_whole()
            churn(machine, pool)

        machine.run("systemctl stop ceph-osd@0 ceph-osd@1")
        for osd in range(2):
            data = f"/var/lib/ceph/osd/ceph-{osd}"
            machine.run(f"tandem run ceph-objectstore-tool --data-path {data} --op fsck-deep")
        assert "Unaligned write" not in machine.run("dmesg")
