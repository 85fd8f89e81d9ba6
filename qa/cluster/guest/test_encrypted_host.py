"""From the package to a volume on encrypted OSDs, with LVM and the kernel's RBD client."""

import json
import mmap

from guest import cluster
from guest.blocks import MARK, Blocks
from guest.machine import Machine
from harness.system import GIB, MIB

DISKS = {"primary": GIB, "journals": GIB, "hdd1": GIB, "hdd2": GIB, "spare": GIB}


def shows(path, text):
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
        return content.find(text.encode()) >= 0


def test_osds_come_back_after_a_reboot_a_power_cut_and_a_new_disk(guest_image, scratch):
    with Machine(guest_image, scratch, DISKS) as machine:
        primary, journals, hdd1, hdd2, spare = map(machine.device, DISKS)
        cluster.create(machine)
        machine.run(f"vgcreate flash {primary} && lvcreate --size 512M --name primary flash")

        machine.run(f"""
            tandem prepare --dmcrypt --class ssd --data /dev/flash/primary
            tandem batch --dmcrypt --yes --data {hdd1} --data {hdd2} --journal {journals}
            tandem activate --all
            tandem pool create volumes --pgs 8
            rbd create --size 1G volumes/disk
        """)
        cluster.wait_clean(machine, 3)
        listed = json.loads(machine.run("tandem list --format json"))
        assert [one["encrypted"] for osd in listed for one in osd["devices"]] == [True] * 5
        machine.wait_until("ceph osd pool get-quota volumes | grep -q 'max bytes *: [0-9]'")

        load = Blocks(machine, "volumes/disk")
        load.start_writing()
        load.await_more(100)
        machine.power_off()
        machine.boot()
        cluster.wait_clean(machine, 3)
        load.assert_whole()

        machine.reboot()
        cluster.wait_clean(machine, 3)
        load.assert_whole()

        machine.run(f"""
            systemctl stop ceph-osd@0
            lvextend --size +256M flash/primary
            tandem grow 0
            tandem activate 0
            systemctl stop ceph-osd@2
            ceph osd down 2
            ceph osd destroy 2 --yes-i-really-mean-it
            tandem zap --osd 2 --yes
            tandem batch --dmcrypt --yes --data {spare} --journal {journals} --osd-id 2
            tandem activate 2
        """)
        cluster.wait_clean(machine, 3)
        assert json.loads(machine.run("tandem status 0 --format json"))["total_bytes"] > 600 * MIB
        assert machine.attempt(f"blkid --probe {hdd2}")[0] == 2
        machine.run("systemctl stop ceph-osd@0 ceph-osd@1; ceph osd down 0 1")
        machine.run("ceph osd pool set volumes min_size 1")
        load.assert_whole()

        # The control: the same search finds the text in the open volume.
        key = machine.run("ceph auth get-key osd.0").strip()
        machine.run(f"grep -qaF '{MARK}' /var/lib/ceph/osd/ceph-0/block")
    for path in machine.disks.values():
        assert not shows(path, MARK) and not shows(path, key) and not shows(path, "rbd_data")
