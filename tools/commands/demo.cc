#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <random>

#include "kv/base/error.h"
#include "kv/base/size.h"
#include "tools/ceph/connection.h"
#include "tools/ceph/image.h"
#include "tools/cluster/daemon.h"
#include "tools/cluster/local_cluster.h"
#include "tools/commands/arguments.h"
#include "tools/system/interrupt.h"
#include "tools/system/rollback.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr const char* kDemoHelp = R"(Usage: tandem demo [FILE]

Starts a local cluster, imports FILE (or a new ext4 image) as an RBD image, overwrites parts of it at
random, kills the SSD OSD, reads everything back from the HDD backups and compares. FILE is only read.
The cluster lives under TMPDIR, or else /var/tmp, and is removed at the end, on Ctrl-C too.
)";

constexpr const char* kImage = "demo";
constexpr int kOverwrites = 1000;
constexpr uint64_t kMaxOverwriteBytes = 16 * kKiB;
constexpr uint64_t kCompareBytes = 4 * kMiB;

struct Overwrite {
  uint64_t offset = 0;
  std::string bytes;
};

std::string random_bytes(std::mt19937_64& random, size_t count) {
  std::string bytes(count, '\0');
  std::generate(bytes.begin(), bytes.end(), [&] { return static_cast<char>(random()); });
  return bytes;
}

void check_source(const fs::path& file) {
  if (!fs::is_regular_file(fs::status(file)) && fs::exists(file)) {
    throw Error(EINVAL, "{} is not a regular file", file.string());
  }
  if (Descriptor::open(file, O_RDONLY).read_at(0, 1).empty()) {
    throw Error(EINVAL, "{} is empty", file.string());
  }
}

fs::path make_scratch(Rollback& cleanup) {
  const char* variable = std::getenv("TMPDIR");
  const fs::path parent = variable != nullptr && *variable != '\0' ? variable : "/var/tmp";
  std::string name = fs::absolute(parent) / "tandem-demo.XXXXXX";
  if (mkdtemp(name.data()) == nullptr) {
    throw system_error(errno, "cannot make a directory in " + parent.string());
  }
  cleanup.add("remove " + name, [name] { fs::remove_all(name); });
  return name;
}

fs::path make_filesystem(const fs::path& scratch, std::mt19937_64& random) {
  const fs::path content = scratch / "content";
  fs::create_directory(content);
  for (int i = 0; i < 32; ++i) {
    create_file(content / fmt::format("file{}", i), random_bytes(random, random() % (2 * kMiB)));
  }
  fs::path image = scratch / "ext4.img";
  // By its full name, since /sbin is not in an ordinary user's PATH.
  run({{"/sbin/mke2fs", "-q", "-t", "ext4", "-d", content, image, "96M"}});
  fs::remove_all(content);
  return image;
}

std::vector<Overwrite> overwrite(Image& image, uint64_t image_bytes, std::mt19937_64& random) {
  std::vector<Overwrite> done;
  for (int i = 0; i < kOverwrites; ++i) {
    check_interrupt();
    const uint64_t offset = random() % image_bytes;
    const uint64_t length = 1 + random() % std::min(kMaxOverwriteBytes, image_bytes - offset);
    done.push_back({offset, random_bytes(random, length)});
    image.write(offset, done.back().bytes);
  }
  return done;
}

using Metrics = std::map<int, Json>;  // By OSD.

Metrics backup_metrics(Connection& cluster) {
  Metrics metrics;
  for (const int id : kHddOsds) metrics[id] = cluster.ask_osd(id, {{"prefix", "tandem metrics"}});
  return metrics;
}

uint64_t increase(const Metrics& before, const Metrics& after, int id, const char* name) {
  return after.at(id).at(name).get<uint64_t>() - before.at(id).at(name).get<uint64_t>();
}

void kill_ssd_osd(Connection& cluster, const fs::path& home) {
  stop_daemons(home, {fmt::format("osd.{}", kSsdOsd)}, SIGKILL);
  wait_until("Ceph to notice", std::chrono::seconds(120), [&] {
    return cluster.ask_monitor({{"prefix", "osd dump"}}).at("osds").at(kSsdOsd).at("up") == 0;
  });
}

void compare(Image& image, const fs::path& source, const std::vector<Overwrite>& overwrites) {
  const auto file = Descriptor::open(source, O_RDONLY);
  const uint64_t image_bytes = fs::file_size(source);
  for (uint64_t start = 0; start < image_bytes; start += kCompareBytes) {
    check_interrupt();
    std::string expected = file.read_at(start, kCompareBytes);
    for (const auto& [offset, bytes] : overwrites) {
      const uint64_t from = std::max(offset, start);
      const uint64_t to = std::min(offset + bytes.size(), start + expected.size());
      if (from < to) expected.replace(from - start, to - from, bytes, from - offset, to - from);
    }
    const std::string actual = image.read(start, expected.size());
    if (actual == expected) continue;
    const auto differs =
        std::mismatch(actual.begin(), actual.end(), expected.begin(), expected.end()).first;
    throw Error(EIO, "the backups returned wrong data at byte {}",
                start + (differs - actual.begin()));
  }
}

void demonstrate(const fs::path& home, const fs::path& source, std::mt19937_64& random) {
  const uint64_t image_bytes = fs::file_size(source);
  Connection cluster(home / "ceph.conf");
  fmt::print("2. Importing {} ({}) as an RBD image\n", source.string(), format_size(image_bytes));
  run(cluster.program(
      {"rbd", "import", "--no-progress", "--dest-pool", kLocalPool, source, kImage}));
  Image image(cluster.handle(), kLocalPool, kImage);

  fmt::print("3. Overwriting {} random ranges of up to {}\n", kOverwrites,
             format_size(kMaxOverwriteBytes));
  const Metrics at_start = backup_metrics(cluster);
  const auto overwrites = overwrite(image, image_bytes, random);
  const Metrics written = backup_metrics(cluster);
  for (const int id : kHddOsds) {
    fmt::print("   osd.{}: {} writes acknowledged from its journal, {} waited for its HDD\n", id,
               increase(at_start, written, id, "journal_writes"),
               increase(at_start, written, id, "commit_data_writes"));
  }

  fmt::print("4. Killing osd.{}, the SSD primary, with SIGKILL\n", kSsdOsd);
  kill_ssd_osd(cluster, home);

  fmt::print("5. Reading the image from the backups\n");
  compare(image, source, overwrites);
  const Metrics at_end = backup_metrics(cluster);
  for (const int id : kHddOsds) {
    fmt::print("   osd.{}: read {}\n", id,
               format_size(increase(written, at_end, id, "read_bytes")));
  }
  fmt::print("All {} bytes match, the overwrites included.\n", image_bytes);
}

}  // namespace

void demo_command(const Words& words) {
  std::optional<std::string> file;
  Arguments arguments(kDemoHelp);
  arguments.operand(file);
  if (!arguments.parse(words)) return;
  if (file) check_source(*file);

  catch_interrupts();
  Rollback cleanup;
  const fs::path scratch = make_scratch(cleanup);
  std::mt19937_64 random(std::random_device{}());
  const fs::path source = file ? fs::absolute(*file) : make_filesystem(scratch, random);

  const fs::path home = cluster_home(scratch / "cluster");
  fmt::print("1. Starting Ceph with one SSD OSD and two journaled HDD OSDs, on files in {}\n",
             home.string());
  ClusterOptions options;
  options.data_bytes += round_up(2 * fs::file_size(source), kGiB);
  cluster_up(home, options);
  cleanup.add("stop the cluster", [home] { cluster_down(home, SIGKILL); });
  demonstrate(home, source, random);
}

}  // namespace tandem::tools
