#include "tools/cluster/local_cluster.h"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <boost/uuid/random_generator.hpp>
#include <boost/uuid/uuid_io.hpp>

#include "kv/base/error.h"
#include "tools/ceph/connection.h"
#include "tools/ceph/keyring.h"
#include "tools/cluster/configuration.h"
#include "tools/cluster/daemon.h"
#include "tools/cluster/pool_state.h"
#include "tools/cluster/ports.h"
#include "tools/osd/prepare.h"
#include "tools/pool/hybrid_pool.h"
#include "tools/system/interrupt.h"
#include "tools/system/rollback.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

// Written first, and locked while a command works there.
constexpr const char* kMarker = "tandem-cluster.json";
// Written last.
constexpr const char* kReady = "ready";

constexpr const char* kMonitor = "mon.a";
constexpr const char* kManager = "mgr.a";
constexpr uint64_t kJournalDeviceBytes = 1 * kGiB;
constexpr std::chrono::seconds kStartLimit{180};

Descriptor lock_cluster(const fs::path& directory) {
  Descriptor marker = Descriptor::open(directory / kMarker, O_RDONLY);
  if (flock(marker.get(), LOCK_EX | LOCK_NB) != 0) {
    throw Error(EBUSY, "another tandem command is at work in {}", directory.string());
  }
  return marker;
}

void create_monitor(const fs::path& directory, uint16_t port, bool cephx) {
  for (const char* name : {"log", "run", "crash", "devices", "mgr", "osd"}) {
    fs::create_directory(directory / name);
  }
  const std::string fsid = boost::uuids::to_string(boost::uuids::random_generator()());
  create_file(directory / "ceph.conf", local_configuration(directory, fsid, port, cephx));

  const Key monitor{.entity = "mon.", .capabilities = {{"mon", "allow *"}}};
  const Key admin{.entity = "client.admin",
                  .capabilities = {{"mon", "allow *"}, {"mgr", "allow *"}, {"osd", "allow *"}}};
  const Key manager{.entity = kManager,
                    .capabilities = {{"mon", "allow profile mgr"}, {"osd", "allow *"}}};
  create_keyring(directory / "keyring", {admin});
  create_keyring(directory / "mgr/keyring", {manager});
  const fs::path all_keys = directory / "run/keyring";
  create_keyring(all_keys, {monitor, admin, manager});
  run({{"ceph-mon", "--mkfs", "--name", kMonitor, "--conf", directory / "ceph.conf", "--keyring",
        all_keys, "--public-addrv", monitor_address(port)}});
  fs::remove(all_keys);
}

// Brings the daemons up. What it has started is killed if it is destroyed before release().
class Startup {
 public:
  Startup(const fs::path& directory, uint16_t monitor_port)
      : directory_(directory), launcher_(directory), cluster_(start_monitor(monitor_port)) {}

  // Device health checks would add a pool, and run smartctl on the disk under the files.
  void calm_manager() { set("mgr", "mgr/devicehealth/enable_monitoring", "false"); }

  // At each start, since Ceph may have been upgraded after the cluster was made.
  void prepare_for_osds() {
    // Since Reef, Debian's default is relative to the root directory, where these do not run.
    set("osd", "osd_class_dir", "$plugin_dir/../rados-classes");
    // The speed of a file says nothing of a disk, and measuring it writes 400 MiB.
    set("osd", "osd_mclock_skip_benchmark", "true");
  }

  void start_manager() {
    if (is_running(directory_, kManager)) return;
    // Or the monitor would first wait out the grace period of the one before.
    if (!cluster_.ask_monitor({{"prefix", "mgr stat"}})
             .at("active_name")
             .get<std::string>()
             .empty()) {
      cluster_.ask_monitor({{"prefix", "mgr fail"}});
    }
    launcher_.start(kManager);
  }

  void add_osd(int id, uint64_t data_bytes, bool journaled) {
    const auto make_device = [&](const char* role, uint64_t bytes) {
      fs::path path = directory_ / "devices" / fmt::format("osd.{}.{}", id, role);
      create_sparse_file(path, bytes);
      return path;
    };
    PrepareRequest request{.data = {make_device("data", data_bytes)},
                           .configuration = directory_ / "ceph.conf"};
    if (journaled) request.journals = {make_device("journal", kJournalDeviceBytes)};
    start_osd(prepare_osd(request).id);
  }

  void start_existing_osds() {
    const Json ids = cluster_.ask_monitor({{"prefix", "osd ls"}});
    for (const int id : ids) {
      if (fs::exists(directory_ / "osd" / std::to_string(id) / "ready")) start_osd(id);
    }
  }

  void wait_for_daemons() {
    wait("the OSDs to boot", [&] {
      const Json osds = cluster_.ask_monitor({{"prefix", "osd dump"}}).at("osds");
      return std::all_of(osds.begin(), osds.end(), [&](const Json& osd) {
        // The map may still show the run before as up.
        const auto started = start_epochs_.find(osd.at("osd"));
        return started == start_epochs_.end() ||
               (osd.at("up") == 1 && osd.at("up_from") > started->second);
      });
    });
    wait("the manager", [&] {
      return cluster_.ask_monitor({{"prefix", "mgr stat"}}).at("available").get<bool>();
    });
  }

  void add_pool() { create_hybrid_pool(cluster_, {.name = kLocalPool, .pgs = 8}); }

  void wait_for_pool(const std::vector<std::string>& pool_state) {
    const Json pools = cluster_.ask_monitor({{"prefix", "osd pool ls"}});
    if (std::find(pools.begin(), pools.end(), kLocalPool) != pools.end()) {
      wait("the pool to serve", [&] { return pool_has_state(cluster_, kLocalPool, pool_state); });
    }
    check_interrupt();
  }

  void release() { launcher_.release(); }

 private:
  void set(const char* who, const char* name, const char* value) {
    cluster_.ask_monitor({{"prefix", "config set"},
                          {"who", who},
                          {"name", name},
                          {"value", value},
                          {"force", true}});
  }

  void wait(std::string_view what, const std::function<bool()>& done) {
    wait_until(what, kStartLimit, [&] {
      launcher_.check();
      return done();
    });
  }

  Connection start_monitor(uint16_t port) {
    if (!is_running(directory_, kMonitor)) {
      if (!is_free(port)) {
        throw Error(EADDRINUSE, "another program has taken the monitor's port 127.0.0.1:{}", port);
      }
      launcher_.start(kMonitor);
      // Connecting cannot be interrupted, and would not notice a monitor that failed to start.
      wait("the monitor", [&] { return is_listening(port); });
    }
    return Connection(directory_ / "ceph.conf");
  }

  void start_osd(int id) {
    const std::string name = fmt::format("osd.{}", id);
    if (is_running(directory_, name)) return;
    start_epochs_[id] = cluster_.ask_monitor({{"prefix", "osd dump"}}).at("epoch");
    launcher_.start(name);
  }

  fs::path directory_;
  Launcher launcher_;
  Connection cluster_;
  std::map<int, uint64_t> start_epochs_;  // By OSD.
};

void create(const fs::path& directory, const ClusterOptions& options) {
  check_configurable(directory);
  Rollback rollback;
  rollback.make_directory(directory);
  const uint16_t port = pick_port();
  create_file(directory / kMarker, Json{{"home", directory.native()}, {"port", port}}.dump());
  const Descriptor lock = lock_cluster(directory);
  create_monitor(directory, port, options.cephx);

  Startup startup(directory, port);
  startup.calm_manager();
  startup.start_manager();
  startup.prepare_for_osds();
  if (options.osds) {
    startup.add_osd(kSsdOsd, options.data_bytes, /*journaled=*/false);
    for (const int id : kHddOsds) startup.add_osd(id, options.data_bytes, /*journaled=*/true);
  }
  startup.wait_for_daemons();
  if (options.osds) startup.add_pool();
  startup.wait_for_pool({"active", "clean"});
  create_file(directory / kReady, "");
  startup.release();
  rollback.commit();
}

void restart(const fs::path& directory) {
  const Descriptor lock = lock_cluster(directory);
  if (!fs::exists(directory / kReady)) {
    throw Error(EINVAL, "the cluster in {} was never finished: take it down and remove it",
                directory.string());
  }
  const Json marker = Json::parse(lock.read_all());
  // A copy's ceph.conf and links would lead to the original's data.
  if (const std::string home = marker.at("home"); home != directory.native()) {
    throw Error(EINVAL, "the cluster in {} was made in {} and runs only there", directory.string(),
                home);
  }
  Startup startup(directory, marker.at("port"));
  startup.start_manager();
  startup.prepare_for_osds();
  startup.start_existing_osds();
  startup.wait_for_daemons();
  startup.wait_for_pool({"active"});
  startup.release();
}

}  // namespace

bool is_cluster(const fs::path& directory) { return fs::exists(directory / kMarker); }

void cluster_up(const fs::path& directory, const ClusterOptions& options) {
  catch_interrupts();
  const fs::path home = cluster_home(directory);
  if (is_cluster(home)) {
    restart(home);
  } else {
    create(home, options);
  }
}

fs::path cluster_home(const fs::path& directory) {
  const fs::path path = fs::weakly_canonical(fs::absolute(directory));
  return path.has_filename() ? path : path.parent_path();
}

size_t cluster_down(const fs::path& directory, int signal) {
  if (!is_cluster(directory)) {
    throw Error(ENOENT, "{} holds no cluster made by 'tandem cluster up'", directory.string());
  }
  const Descriptor lock = lock_cluster(directory);
  size_t stopped = 0;
  // The monitor goes last, since the others say goodbye to it.
  for (const char* kind : {"osd", "mgr", "mon"}) {
    const auto names = running_daemons(directory, kind);
    stop_daemons(directory, names, signal);
    stopped += names.size();
  }
  return stopped;
}

}  // namespace tandem::tools
