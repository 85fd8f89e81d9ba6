#include "tools/cluster/configuration.h"

#include <sys/un.h>

#include <algorithm>

#include "kv/base/error.h"
#include "tools/cluster/ports.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kTemplate = R"(# A test cluster, made by `tandem cluster up`.
[global]
fsid = {fsid}
mon host = {monitor}
# In Ceph's own range, a daemon of another cluster would take the port of one that has just ended.
ms bind port min = {first_port}
ms bind port max = {last_port}
auth cluster required = {auth}
auth service required = {auth}
auth client required = {auth}
auth allow insecure global id reclaim = false
run dir = "{directory}/run"
crash dir = "{directory}/crash"
osd pool default pg autoscale mode = off
mon allow pool delete = true
mon warn on too few osds = false
# No other OSD could take the place of one that is marked out.
mon osd down out interval = 0
mon warn on osd down out interval zero = false
mon data avail warn = 2
mon data avail crit = 1

# Map changes and statistics arrive at once.
paxos propose interval = 0.02
paxos min wait = 0.005
mon client hunt interval = 1
mgr connect retry interval = 0.1
mgr stats period = 1
mgr tick period = 1
osd mon report interval = 1

[client]
keyring = "{directory}/keyring"

[mon]
{daemon}
mon data = "{directory}/mon"
mon cluster log file = "{directory}/log/cluster.$channel.log"
mon cluster log file level = info
mgr initial modules = iostat

[mgr]
{daemon}
mgr data = "{directory}/mgr"
public addr = 127.0.0.1
# Since Ceph 17 it would add a pool of its own, some time after the OSDs have booted.
mgr pool = false
mgr disabled modules = {disabled_modules}

[osd]
{daemon}
osd data = "{directory}/osd/$id"
public addr = 127.0.0.1
cluster addr = 127.0.0.1
crush location = root=default host=host$id
osd memory target = 1073741824
)";

constexpr std::string_view kDaemonTemplate = R"(log file = "{directory}/log/$name.log"
pid file = "{directory}/run/$name.pid"
admin socket = "{sockets}/$name.asok")";

// The manager imports every module that it finds, enabled or not, which takes seconds.
constexpr std::string_view kDisabledModules =
    "alerts cephadm dashboard diskprediction_local influx insights k8sevents localpool mirroring "
    "nfs osd_perf_query osd_support restful rook selftest snap_schedule stats telegraf "
    "test_orchestrator zabbix";

}  // namespace

void check_configurable(const fs::path& directory) {
  constexpr std::string_view kSpecial = "\"\\$,;#";
  const std::string& path = directory.native();
  if (std::any_of(path.begin(), path.end(), [&](unsigned char byte) {
        return byte < ' ' || kSpecial.find(byte) != std::string_view::npos;
      })) {
    throw Error(EINVAL, "{}: ceph.conf cannot name a path with a control character or one of {}",
                path, kSpecial);
  }
}

bool socket_paths_fit(const fs::path& directory) {
  return (directory / "run/osd.9999.asok").native().size() < sizeof(sockaddr_un::sun_path);
}

std::string local_configuration(const fs::path& directory, const std::string& fsid,
                                uint16_t monitor_port, bool cephx) {
  const fs::path sockets = socket_paths_fit(directory) ? directory / "run" : "run";
  const std::string daemon = fmt::format(kDaemonTemplate, fmt::arg("directory", directory.native()),
                                         fmt::arg("sockets", sockets.native()));
  return fmt::format(kTemplate, fmt::arg("directory", directory.native()), fmt::arg("fsid", fsid),
                     fmt::arg("monitor", monitor_address(monitor_port)),
                     fmt::arg("first_port", monitor_port + kDaemonPortOffset),
                     fmt::arg("last_port", monitor_port + kDaemonPortOffset + kDaemonPorts),
                     fmt::arg("auth", cephx ? "cephx" : "none"), fmt::arg("daemon", daemon),
                     fmt::arg("disabled_modules", kDisabledModules));
}

std::string monitor_address(uint16_t port) { return fmt::format("[v2:127.0.0.1:{}]", port); }

}  // namespace tandem::tools
