#include "objectstore/refit.h"

#include <fmt/core.h>

#include "kv/base/size.h"
#include "objectstore/device/device_set.h"
#include "objectstore/osd_directory.h"
#include "tools/commands/arguments.h"
#include "tools/osd/blank_device.h"
#include "tools/osd/directory.h"
#include "tools/osd/encryption.h"
#include "tools/osd/osd.h"

// attach, detach and grow: the commands that change a stopped OSD's devices.
namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr const char* kAttachHelp =
    R"(Usage: tandem attach OSD [--journal DEV]... [--cache DEV] [OPTIONS]

Gives a stopped OSD of class hdd a journal or a cache. One that it has already is drained, replaced
and left blank; to keep a journal beside a new one, name both. OSD is an id or a directory.
)";
constexpr const char* kDetachHelp = R"(Usage: tandem detach OSD [--journal] [--cache]

Drains the journal or the cache of a stopped OSD to its HDD, and leaves the SSD blank. OSD is an id
or a directory.
)";
constexpr const char* kGrowHelp = R"(Usage: tandem grow OSD

Has a stopped OSD take on the space by which its data devices were enlarged; several grow as far as
the smallest has. It also adopts larger physical sectors. OSD is an id or a directory.
)";

// Nothing for a cache that is blank or unreadable.
std::optional<DeviceIdentity> label_of(Device& device) {
  try {
    return identify(device);
  } catch (const Error& error) {
    if (error.code() != EIO) throw;
    return std::nullopt;
  }
}

bool is_data(Device& device) {
  const std::optional<DeviceIdentity> label = label_of(device);
  return label && label->role == DeviceRole::data;
}

// The OSD does without the device by now, which may be why it had to go.
void blank_out(std::shared_ptr<Device> device) {
  try {
    std::string name = device->name();
    erase_labels(*device);
    device.reset();
    if (const std::optional<EncryptedDevice> lower = EncryptedDevice::under(name)) {
      lower->erase();
      name = lower->path;
    }
    fmt::print("{} is blank now\n", name);
  } catch (const Error& error) {
    fmt::print(stderr, "{}; the OSD does not use it any more\n", error.what());
  }
}

// A stopped OSD, and at first the wish to leave its journals and its cache as they are.
class Refit {
 public:
  explicit Refit(const std::string& osd)
      : directory_(directory_of(osd)), devices_(open_stopped(directory_)) {
    // The link of a cache that is gone may lead to somebody else's device by now.
    std::erase_if(devices_, [](const auto& device) { return !label_of(*device); });
    const DeviceSet set(devices_);
    cache_is_missing = set.missing_cache().has_value();
    if (set.has_cache()) wanted.cache = set.cache().device;
    for (const auto& journal : set.journals()) {
      if (journal.device != wanted.cache) wanted.journals.push_back(journal.device);
    }
  }

  // One of its own journal and cache devices, or else a blank one.
  std::shared_ptr<Device> take(const fs::path& given) {
    const fs::path path = encrypt_like(directory_, given);
    for (const auto& device : devices_) {
      if (!dynamic_cast<FileDevice&>(*device).is_at(path)) continue;
      if (!is_data(*device)) return device;
      throw Error(EINVAL, "{} is a data device of this OSD", path.string());
    }
    const auto blank = open_blank_device(path);
    hide_from_others(path);
    return blank;
  }

  void run() {
    fmt::print("Draining; this may take long. An interruption loses nothing.\n");
    refit(devices_, wanted, offline_options(devices_));
    Devices kept = wanted.journals;
    if (wanted.cache) kept.push_back(wanted.cache);
    Devices left_over;
    for (const auto& device : devices_) {
      if (std::ranges::count(kept, device) == 0)
        (is_data(*device) ? kept : left_over).push_back(device);
    }
    relink(kept);
    devices_.clear();
    for (auto& device : left_over) blank_out(std::move(device));
  }

  FormatOptions wanted;
  bool cache_is_missing = false;

 private:
  void relink(const Devices& kept) const {
    std::vector<FoundDevice> labelled;
    for (const auto& device : kept) {
      labelled.push_back({device->name(), identify(*device).value_or(DeviceIdentity{})});
    }
    set_links(directory_, labelled);
  }

  const fs::path directory_;
  Devices devices_;
};

}  // namespace

void attach_command(const Words& words) {
  std::optional<std::string> osd;
  Words journals;
  std::optional<std::string> cache;
  std::optional<uint64_t> journal_bytes;
  std::optional<uint64_t> cache_bytes;
  Arguments arguments(kAttachHelp);
  arguments.osd(osd);
  arguments.repeated("journal", "DEV", journals, "as for 'tandem prepare', as are the next three");
  arguments.text("cache", "DEV", cache, "");
  arguments.size("journal-size", journal_bytes, "");
  arguments.size("cache-size", cache_bytes, "");
  if (!arguments.parse(words)) return;
  if (journals.empty() && !cache) throw UsageError("--journal or --cache is required");

  std::vector<fs::path> paths(journals.begin(), journals.end());
  if (cache) paths.emplace_back(*cache);
  check_distinct_devices(paths);
  Refit job(osd.value_or(""));
  if (!journals.empty()) job.wanted.journals.clear();
  for (const std::string& path : journals) job.wanted.journals.push_back(job.take(path));
  if (cache) job.wanted.cache = job.take(*cache);
  job.wanted.log_bytes = journal_bytes.value_or(0);
  job.wanted.cache_bytes = cache_bytes.value_or(0);
  job.run();
}

void detach_command(const Words& words) {
  std::optional<std::string> osd;
  bool journal = false;
  bool cache = false;
  Arguments arguments(kDetachHelp);
  arguments.osd(osd);
  arguments.flag("journal", journal, "all of its journal devices");
  arguments.flag("cache", cache, "its cache device");
  if (!arguments.parse(words)) return;
  if (!journal && !cache) throw UsageError("--journal or --cache is required");

  Refit job(osd.value_or(""));
  if (journal && std::exchange(job.wanted.journals, {}).empty()) {
    throw Error(EINVAL, "this OSD has no journal device");
  }
  if (cache && !std::exchange(job.wanted.cache, nullptr) && !job.cache_is_missing) {
    throw Error(EINVAL, "this OSD has no cache");
  }
  job.run();
}

void grow_command(const Words& words) {
  std::optional<std::string> osd;
  Arguments arguments(kGrowHelp);
  arguments.osd(osd);
  if (!arguments.parse(words)) return;

  const fs::path directory = directory_of(osd.value_or(""));
  for (const std::string& path : link_targets({directory})) {
    if (const std::optional<EncryptedDevice> lower = EncryptedDevice::under(path)) lower->grow();
  }
  const Devices devices = open_stopped(directory);
  const uint64_t gained = grow(devices, offline_options(devices));
  if (gained == 0) return fmt::print("The OSD uses all of its data devices already\n");
  fmt::print("The OSD has grown by {}. 'ceph osd crush reweight' lets it take its share\n",
             format_size(gained));
}

}  // namespace tandem::tools
