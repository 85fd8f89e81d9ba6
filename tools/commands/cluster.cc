#include <fmt/core.h>

#include "kv/base/size.h"
#include "tools/cluster/configuration.h"
#include "tools/cluster/local_cluster.h"
#include "tools/commands/arguments.h"
#include "tools/osd/blank_device.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr const char* kClusterHelp = R"(Usage: tandem cluster up DIR [OPTIONS]
       tandem cluster down DIR

'up' runs a small real Ceph cluster: a monitor, a manager and three OSDs on files, with cephx, on
loopback only. Its pool 'rbd' has the primary on an SSD OSD and backups on two journaled HDD OSDs.
It needs no root and keeps everything under DIR, which must be new or empty. If DIR already holds a
cluster, 'up' starts whatever is not running, with its data.

'down' stops that cluster's daemons and keeps the data. Remove DIR afterwards to be rid of it.
)";

std::string shell_word(const fs::path& path) {
  std::string quoted;
  bool plain = true;
  for (const char byte : path.native()) {
    plain &= std::isalnum(static_cast<unsigned char>(byte)) != 0 ||
             std::string_view("/._-").find(byte) != std::string_view::npos;
    quoted += byte == '\'' ? "'\\''" : std::string(1, byte);
  }
  return plain ? quoted : "'" + quoted + "'";
}

void print_usage(const fs::path& home) {
  fmt::print(R"(The cluster is up. To use it:
  export CEPH_CONF={}
  ceph status
  rbd create --size 1G first
  ceph tell osd.1 tandem metrics
To stop it:
  tandem cluster down {}
)",
             shell_word(home / "ceph.conf"), shell_word(home));
  if (!socket_paths_fit(home)) {
    fmt::print("Its path is too long for a socket: 'ceph daemon' works only from inside it.\n");
  }
}

}  // namespace

void cluster_command(const Words& words) {
  std::optional<std::string> action;
  std::optional<std::string> directory;
  std::optional<uint64_t> data_bytes;
  bool no_cephx = false;
  bool no_osds = false;
  Arguments arguments(kClusterHelp);
  arguments.operand(action);
  arguments.operand(directory);
  arguments.size("size", data_bytes, "of each OSD's sparse data file (default: 8G)");
  arguments.flag("no-cephx", no_cephx, "turn authentication off");
  arguments.flag("no-osds", no_osds, "make no OSDs and no pool; add OSDs with 'tandem prepare'");
  if (!arguments.parse(words)) return;
  if (action != "up" && action != "down") throw UsageError("expected 'up DIR' or 'down DIR'");
  if (!directory) throw UsageError("DIR is missing");
  const fs::path home = cluster_home(*directory);
  if ((data_bytes || no_cephx || no_osds) && (action == "down" || is_cluster(home))) {
    throw UsageError("--size, --no-cephx and --no-osds are only for making a new cluster");
  }
  if (data_bytes && *data_bytes < kMinPreparedBytes) {
    throw UsageError("--size must be at least " + format_size(kMinPreparedBytes));
  }

  if (action == "down") {
    fmt::print("Stopped {} daemons. The data stays in {}\n", cluster_down(home), home.string());
    return;
  }
  ClusterOptions options{.cephx = !no_cephx, .osds = !no_osds};
  if (data_bytes) options.data_bytes = *data_bytes;
  cluster_up(home, options);
  print_usage(home);
}

}  // namespace tandem::tools
