"""A monitor and a manager in the guest, under Debian's own units."""

from guest.machine import Machine

# Each OSD counts as a host. The limits allow for a machine that is emulated. A monitor drops
# its manager until the machine has been up for the manager's grace, so that one is short.
_SETUP = """
fsid=$(cat /proc/sys/kernel/random/uuid)
cat >/etc/ceph/ceph.conf <<EOF
[global]
fsid = $fsid
mon host = [v2:127.0.0.1:3300,v1:127.0.0.1:6789]
auth allow insecure global id reclaim = false
osd heartbeat grace = 600
mon mgr beacon grace = 120
mgr pool = false
[mon]
mgr initial modules = iostat
[mgr]
public addr = 127.0.0.1
mgr disabled modules = alerts influx insights localpool mirroring nfs osd_perf_query osd_support \
  restful selftest snap_schedule stats telegraf test_orchestrator zabbix
[osd]
public addr = 127.0.0.1
cluster addr = 127.0.0.1
crush location = root=default host=host\\$id
osd memory target = 939524096
osd mclock skip benchmark = true
EOF
mon=/var/lib/ceph/mon/ceph-guest mgr=/var/lib/ceph/mgr/ceph-guest
admin=/etc/ceph/ceph.client.admin.keyring
ceph-authtool -C $admin -g -n client.admin --cap mon 'allow *' \\
  --cap osd 'allow *' --cap mgr 'allow *'
mkdir -p $mon $mgr
ceph-authtool -C $mgr/keyring -g -n mgr.guest --cap mon 'allow profile mgr' --cap osd 'allow *'
ceph-authtool -C /run/keyring -g -n mon. --cap mon 'allow *'
cat $admin $mgr/keyring >>/run/keyring
ceph-mon --mkfs -i guest --keyring /run/keyring
chown -R ceph: $mon $mgr /var/log/ceph
systemctl enable --now ceph-mon@guest
ceph config set mgr mgr/devicehealth/enable_monitoring false --force
systemctl enable --now ceph-mgr@guest
"""


def create(machine: Machine) -> None:
    machine.run(_SETUP)
    machine.wait_until("ceph mgr stat | grep -q '\"available\": true'")


def wait_clean(machine: Machine, osds: int) -> None:
    """Until that many OSDs have come up in this boot, and all PGs are clean."""
    booted = "ceph daemon $socket status | grep -q '\"state\": \"active\"' && echo"
    count = f"for socket in /run/ceph/ceph-osd.*.asok; do {booted}; done | wc -l"
    machine.wait_until(f"[ $({count}) = {osds} ]")
    machine.wait_until(r"ceph pg stat | grep -Eq '^([0-9]+) pgs: \1 active\+clean;'")
