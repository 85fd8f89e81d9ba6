#include "objectstore/log/dirty_logs.h"

#include "objectstore/log/log_layout.h"

namespace tandem {
namespace {

constexpr uint32_t kFirst = LogLayout::kFirstScattered;

std::vector<uint32_t> logs_in(const std::vector<kv::BitTree::Range>& ranges) {
  std::vector<uint32_t> logs;
  for (const kv::BitTree::Range& range : ranges) {
    for (uint64_t unit = range.first; unit < range.end(); ++unit) logs.push_back(kFirst + unit);
  }
  return logs;
}

TwinRecord image_record(const DeviceSet& devices) {
  const DeviceSet::Member& member = devices.metadata();
  return {*member.device, kBitTreePlace, static_cast<uint32_t>(member.label.salt)};
}

}  // namespace

DirtyLogs::DirtyLogs(const DeviceSet& devices, double share, Counters& counters)
    : logs_(devices.data().label.scattered_logs()),
      counters_(counters),
      record_(image_record(devices)),
      tree_(logs_, share, kMaxMarked) {}

void DirtyLogs::format(const DeviceSet& devices) {
  image_record(devices).store(kv::BitTree(devices.data().label.scattered_logs(), 1).make_image());
}

std::vector<uint32_t> DirtyLogs::load(const Health& health) {
  const std::lock_guard lock(store_mutex_);
  std::vector<kv::BitTree::Range> ranges{{0, logs_}};
  try {
    const std::optional<std::string> image = record_.load();
    if (!image) throw Error(EIO, "both copies of the bit-tree are gone");
    ranges = kv::BitTree::decode(*image, logs_);
  } catch (const Error& error) {
    if (error.code() != EIO) throw;
    health.report(Severity::warning, "{}; reading all {} scattered logs", error.what(), logs_);
  }
  inherited_ = !ranges.empty() || record_.degraded();
  return logs_in(ranges);
}

void DirtyLogs::set_share(double share) {
  const std::lock_guard lock(mutex_);
  tree_.set_share(share);
}

bool DirtyLogs::can_mark(uint32_t log) const {
  const std::lock_guard lock(mutex_);
  return tree_.can_set(log - kFirst);
}

std::vector<uint32_t> DirtyLogs::marked() const {
  const std::lock_guard lock(mutex_);
  return logs_in(tree_.covered());
}

uint64_t DirtyLogs::mark(uint32_t log) {
  const std::lock_guard lock(mutex_);
  return tree_.set(log - kFirst);
}

void DirtyLogs::make_durable(uint64_t image) {
  if (durable_image_ >= image) return;
  const std::lock_guard lock(store_mutex_);
  if (durable_image_ < image) store_locked();
}

void DirtyLogs::keep_only(const std::set<uint32_t>& logs) {
  const std::lock_guard lock(mutex_);
  for (const uint32_t log : logs_in(tree_.covered())) {
    if (!logs.contains(log)) tree_.clear(log - kFirst);
  }
  tree_.adjust();
}

void DirtyLogs::refresh() {
  const std::lock_guard store_lock(store_mutex_);
  std::unique_lock lock(mutex_);
  const bool stale = tree_.image_is_stale();
  lock.unlock();
  if (stale || inherited_) store_locked();
}

void DirtyLogs::store_locked() {
  std::unique_lock lock(mutex_);
  const std::string image = tree_.make_image();
  const uint64_t number = tree_.images();
  lock.unlock();
  record_.store(image);
  durable_image_ = number;
  inherited_ = false;
  ++counters_.bit_tree_writes;
}

}  // namespace tandem
