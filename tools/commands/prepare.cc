#include "tools/osd/prepare.h"

#include <fmt/core.h>

#include "kv/base/error.h"
#include "kv/base/size.h"
#include "tools/commands/arguments.h"

namespace tandem::tools {
namespace {

constexpr const char* kPrepareHelp =
    R"(Usage: tandem prepare --data DEV [--data DEV]... [--journal DEV]... [--cache DEV] [OPTIONS]
       tandem prepare --data SSD --data SSD... --parity M --parity-log DEV... [OPTIONS]

Makes a new OSD: registers it under the next free id, formats its devices, fills its 'osd data'
directory and prints the id. The cluster is that of CEPH_CONF, or else /etc/ceph/ceph.conf.

DEV is a block device or a file of at least 256 MiB. One that is in use, or holds a filesystem, a
partition table or another OSD, is refused. After a failure or Ctrl-C nothing is left behind.
)";

DeviceClass parse_class(const std::string& word) {
  for (const DeviceClass device_class : {DeviceClass::ssd, DeviceClass::hdd}) {
    if (word == class_name(device_class)) return device_class;
  }
  throw UsageError(fmt::format("--class is ssd or hdd, not '{}'", word));
}

Scatter parse_scatter(const std::string& word) {
  if (word == "none") return {};
  const size_t slash = word.find('/');
  const std::string problem =
      fmt::format("--scatter is none or two sizes such as 10M/100M, not '{}'", word);
  try {
    const Scatter scatter{parse_size(word.substr(0, slash)), parse_size(word.substr(slash + 1))};
    if (slash != std::string::npos && scatter.log_bytes > 0) return scatter;
  } catch (const Error&) {
    throw UsageError(problem);
  }
  throw UsageError(problem);
}

}  // namespace

void prepare_command(const Words& words) {
  PrepareRequest request;
  Words data;
  Words journals;
  Words parity_logs;
  Words settings;
  std::optional<std::string> cache;
  std::optional<uint32_t> parity;
  std::optional<uint32_t> id;
  std::optional<std::string> scatter;
  std::optional<std::string> device_class;
  Arguments arguments(kPrepareHelp);
  arguments.repeated("data", "DEV", data,
                     "where the objects live; several are striped, or with --parity an array");
  arguments.repeated(
      "journal", "DEV", journals,
      "an SSD for an HDD's small writes and metadata; further ones take the overflow");
  arguments.text("cache", "DEV", cache,
                 "an SSD for an HDD's hot blocks, and without --journal its log and metadata");
  arguments.size("cache-size", request.cache_bytes, "(default: what the log and metadata leave)");
  arguments.count("parity", parity, 0, kMaxParity,
                  "how many devices the OSD can lose, up to 8 (default: 0)");
  arguments.repeated("parity-log", "DEV", parity_logs,
                     "takes the parity of small writes; give M of them, which may be HDDs");
  arguments.text(
      "class", "ssd|hdd", device_class,
      "what the data device is (default: hdd with --journal or --cache, or for a rotational block "
      "device, else ssd)");
  arguments.size(
      "journal-size", request.journal_bytes,
      "of each journal, such as 64M or 10GiB; without --journal and scattered logs, that of "
      "the log on the data device or the parity logs (default: derived from the devices)");
  arguments.text("scatter", "LOG/GROUP|none", scatter,
                 "an HDD's scattered logs: one of LOG in every GROUP (default: 10M/100M)");
  arguments.size("zone-size", request.band_bytes,
                 "write a drive-managed shingled disk in zones of this size, such as 256M");
  arguments.count("segment-width", request.segment_width, 1, kMaxDataDevices,
                  "over how many of several --data a stream goes at a time (default: all)");
  arguments.size("stripe-unit", request.stripe_unit_bytes,
                 "what goes to one of them before the next (default: about 4M / N)");
  arguments.repeated("set", "NAME=VALUE", settings, "a setting; see 'tandem settings --help'");
  arguments.count("osd-id", id, 0, kMaxOsdId, "that of a destroyed OSD, whose place it takes");
  arguments.flag("dmcrypt", request.encrypt, "encrypt the devices, with the key at the monitors");
  arguments.client(request.client);
  if (!arguments.parse(words)) return;
  if (data.empty()) throw UsageError("--data is required");

  request.data.assign(data.begin(), data.end());
  request.journals.assign(journals.begin(), journals.end());
  if (device_class) request.device_class = parse_class(*device_class);
  if (scatter) request.scatter = parse_scatter(*scatter);
  request.cache = cache;
  request.id = id;
  request.parity = parity.value_or(0);
  request.parity_logs.assign(parity_logs.begin(), parity_logs.end());
  request.settings = parse_assignments(settings);
  const PreparedOsd osd = prepare_osd(request);
  fmt::print(stderr,
             "Made osd.{0} of class {1} in {2}\nStart it with 'tandem activate {0}', or without "
             "systemd: tandem run ceph-osd -i {0}\n",
             osd.id, class_name(osd.device_class), osd.directory.string());
  fmt::print("{}\n", osd.id);
}

}  // namespace tandem::tools
