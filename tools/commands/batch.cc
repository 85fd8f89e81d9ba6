#include <fmt/core.h>

#include "kv/base/error.h"
#include "kv/base/size.h"
#include "tools/ceph/connection.h"
#include "tools/commands/arguments.h"
#include "tools/osd/blank_device.h"
#include "tools/osd/journal_slots.h"
#include "tools/osd/prepare.h"
#include "tools/osd/registration.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr const char* kBatchHelp =
    R"(Usage: tandem batch --data HDD... --journal SSD... [--report] [--yes] [OPTIONS]

Makes an OSD of each HDD, with its journal in a slot of one of the SSDs, and prints their ids. A
blank SSD is split into equal partitions. One that was split before gives those that are free, so
one HDD can be replaced alone. It shows its plan and asks before it writes.

Example:
  tandem batch --data=/dev/sd{b..e} --journal /dev/nvme1n1
)";

constexpr uint32_t kMaxSlots = 64;

// What one SSD gives.
struct Share {
  JournalSlots slots;
  uint32_t new_slots = 0;
  std::vector<uint64_t> free_bytes;  // For each slot that is free, or will be.
  std::vector<fs::path> hdds;
};

std::vector<Share> plan_shares(const Words& hdds, const Words& ssds,
                               std::optional<uint32_t> slot_count) {
  std::vector<Share> shares;
  size_t free = 0;
  size_t blank = 0;
  for (const std::string& ssd : ssds) {
    Share& share = shares.emplace_back(Share{JournalSlots(ssd)});
    for (const auto& [path, bytes] : share.slots.free_slots()) share.free_bytes.push_back(bytes);
    free += share.free_bytes.size();
    blank += !share.slots.is_split();
  }
  for (Share& share : shares) {
    if (share.slots.is_split()) continue;
    const size_t lacking = hdds.size() > free ? hdds.size() - free : 1;
    share.new_slots = slot_count.value_or((lacking + blank - 1) / blank);
    share.free_bytes.assign(share.new_slots, share.slots.slot_bytes(share.new_slots));
  }
  const auto left = [](const Share& share) { return share.free_bytes.size() - share.hdds.size(); };
  for (size_t placed = 0; placed < hdds.size(); ++placed) {
    Share& roomiest = *std::ranges::max_element(shares, {}, left);
    if (left(roomiest) == 0) {
      throw Error(ENOSPC,
                  "there are {} HDDs, but only {} free slots for their journals. 'tandem zap --osd "
                  "ID' frees the slot of an OSD that is gone",
                  hdds.size(), placed);
    }
    roomiest.hdds.emplace_back(hdds[placed]);
  }
  std::erase_if(shares, [](const Share& share) { return share.hdds.empty(); });
  return shares;
}

Json describe_plan(const std::vector<Share>& shares, bool encrypt) {
  Json plan = Json::array();
  for (const Share& share : shares) {
    for (size_t i = 0; i < share.hdds.size(); ++i) {
      plan.push_back({{"data", share.hdds[i]},
                      {"data_bytes", open_blank_device(share.hdds[i])->size_bytes()},
                      {"journal", share.slots.ssd()},
                      {"journal_bytes", share.free_bytes[i]},
                      {"new_slots", share.new_slots},
                      {"encrypted", encrypt}});
    }
  }
  return plan;
}

void print_plan(std::FILE* stream, const Json& plan) {
  for (const Json& osd : plan) {
    fmt::print(stream, "{} ({}): an {}OSD with a journal of {} on {}, {}\n",
               osd.at("data").get<std::string>(), format_size(osd.at("data_bytes")),
               osd.at("encrypted") ? "encrypted " : "", format_size(osd.at("journal_bytes")),
               osd.at("journal").get<std::string>(),
               osd.at("new_slots") == 0 ? "in a free slot"
                                        : "which is split in " + osd.at("new_slots").dump());
  }
}

void make_osds(std::vector<Share>& shares, PrepareRequest request) {
  for (Share& share : shares) {
    if (share.new_slots > 0) share.slots.split(share.new_slots);
    const auto slots = share.slots.free_slots();
    for (size_t i = 0; i < share.hdds.size(); ++i) {
      try {
        if (i >= slots.size()) throw Error(EBUSY, "its slot has been taken meanwhile");
        request.data = {share.hdds[i]};
        request.journals = {slots[i].first};
        fmt::print("{}\n", prepare_osd(request).id);
      } catch (const Error& error) {
        throw Error(error.code(), "{}: {}. The OSDs whose ids were printed are finished",
                    share.hdds[i].string(), error.what());
      }
    }
  }
  fmt::print(stderr, "Start them with 'tandem activate --all'\n");
}

}  // namespace

void batch_command(const Words& words) {
  PrepareRequest request;
  Words hdds;
  Words ssds;
  Words settings;
  std::optional<uint32_t> slots;
  std::optional<uint32_t> id;
  bool report = false;
  bool yes = false;
  bool json = false;
  Arguments arguments(kBatchHelp);
  arguments.repeated("data", "HDD", hdds, "each becomes an OSD");
  arguments.repeated("journal", "SSD", ssds, "a whole disk; the HDDs are spread over several");
  arguments.count("slots", slots, 1, kMaxSlots,
                  "into how many a blank SSD is split (default: as many as are needed)");
  arguments.count("osd-id", id, 0, kMaxOsdId, "for one HDD: that of the destroyed OSD it replaces");
  arguments.flag("dmcrypt", request.encrypt, "encrypt the devices, with the keys at the monitors");
  arguments.repeated("set", "NAME=VALUE", settings, "a setting; see 'tandem settings --help'");
  arguments.flag("report", report, "only show the plan");
  arguments.flag("yes", yes, "do not ask");
  arguments.format(json);
  arguments.client(request.client);
  if (!arguments.parse(words)) return;
  if (hdds.empty() || ssds.empty()) throw UsageError("--data and --journal are required");
  if (id && hdds.size() > 1) throw UsageError("--osd-id is for one --data");
  if (json && !report) throw UsageError("--format json is for --report");
  request.id = id;
  request.settings = parse_assignments(settings);

  std::vector<fs::path> all(hdds.begin(), hdds.end());
  all.insert(all.end(), ssds.begin(), ssds.end());
  check_distinct_devices(all);
  std::vector<Share> shares = plan_shares(hdds, ssds, slots);
  const Json plan = describe_plan(shares, request.encrypt);
  if (json) return fmt::print("{}\n", plan.dump(2));
  print_plan(report ? stdout : stderr, plan);
  if (report) return;
  // No SSD is split for a cluster that is out of reach.
  if (Connection cluster({}, request.client); request.id) check_id_is_free(cluster, *request.id);
  if (!yes) confirm("These devices will be written.", "nothing was written");
  make_osds(shares, request);
}

}  // namespace tandem::tools
