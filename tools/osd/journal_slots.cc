#include "tools/osd/journal_slots.h"

#include "kv/base/error.h"
#include "kv/base/size.h"
#include "tools/ceph/replies.h"
#include "tools/osd/blank_device.h"
#include "tools/system/interrupt.h"
#include "tools/system/process.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr const char* kSlotType = "7A4DE5A1-3C0B-4E57-9B1D-74616E64656D";
// With room for the header of an encrypted one.
constexpr uint64_t kLeastSlotBytes = kMinPreparedBytes + 16 * kMiB;

std::string sfdisk(std::vector<std::string> arguments, std::string input = {}) {
  arguments.insert(arguments.begin(), "sfdisk");
  try {
    return run({.arguments = std::move(arguments), .input = std::move(input)});
  } catch (const Error& error) {
    if (error.code() != ENOENT) throw;
    throw Error(ENOENT, "{}; install the package fdisk", error.what());
  }
}

}  // namespace

JournalSlots::JournalSlots(fs::path ssd) : ssd_(std::move(ssd)) {
  if (!fs::is_block_file(ssd_) ||
      fs::exists("/sys/class/block" / fs::canonical(ssd_).filename() / "partition") ||
      fs::exists("/sys/class/block" / fs::canonical(ssd_).filename() / "dm")) {
    throw Error(ENOTBLK, "{} is not a whole disk, so it cannot be split; use 'tandem prepare'",
                ssd_.string());
  }
  read_table();
  if (!is_split()) bytes_ = open_blank_device(ssd_)->size_bytes();
}

void JournalSlots::read_table() {
  std::string table;
  try {
    table = sfdisk({"--json", fs::canonical(ssd_)});
  } catch (const Error& error) {
    if (error.code() != ECHILD) throw;
    return;  // It has no table.
  }
  for (const Json& part :
       Json::parse(table).at("partitiontable").value("partitions", Json::array())) {
    if (part.at("type") == kSlotType) slots_.emplace_back(part.at("node").get<std::string>());
  }
}

std::vector<std::pair<fs::path, uint64_t>> JournalSlots::free_slots() const {
  std::vector<std::pair<fs::path, uint64_t>> found;
  for (const fs::path& slot : slots_) {
    try {
      found.emplace_back(slot, open_blank_device(slot)->size_bytes());
    } catch (const Error& error) {
      if (error.code() != EBUSY && error.code() != EEXIST) throw;
    }
  }
  return found;
}

uint64_t JournalSlots::slot_bytes(uint32_t count) const {
  // The table takes the first and the last MiB.
  const uint64_t bytes = (bytes_ / kMiB - 2) / count * kMiB;
  if (bytes >= kLeastSlotBytes) return bytes;
  throw Error(ENOSPC, "{} is too small for {} journals: each would have {}, and needs {}",
              ssd_.string(), count, format_size(bytes), format_size(kLeastSlotBytes));
}

void JournalSlots::split(uint32_t count) {
  std::string script = "label: gpt\n";
  for (uint32_t i = 0; i < count; ++i) {
    script += fmt::format("size={}MiB, type={}, name=\"tandemstore journal\"\n",
                          slot_bytes(count) / kMiB, kSlotType);
  }
  // The SSD is blank, so a signature at the start of a slot is a leftover.
  sfdisk({"--quiet", "--lock", "--wipe-partitions=always", ssd_}, script);
  read_table();
  // A kernel that does not read the table itself has to be told each partition.
  if (!fs::exists(slots_.at(0))) run({{"partx", "--update", ssd_}});
  // udev may remove the partitions and add them again, and holds each while it looks at it.
  wait_until("the partitions of " + ssd_.string(), std::chrono::seconds(30), [&] {
    if (fs::exists("/run/udev/control")) run({{"udevadm", "settle"}});
    return std::ranges::all_of(slots_, [](const fs::path& slot) { return fs::exists(slot); });
  });
}

}  // namespace tandem::tools
