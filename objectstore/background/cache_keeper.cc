#include "objectstore/background/cache_keeper.h"

#include "kv/base/crc32c.h"
#include "objectstore/cache/slot_sums.h"

namespace tandem {
namespace {

// Write-back's share of the HDD's time grows from nothing to all between these shares of dirt.
constexpr double kLeastDirt = 0.25;
constexpr double kMostDirt = 0.85;
constexpr double kRecoveryShare = 0.1;
// Replay and the reads that are further away wait for a batch, so it is short while there are any.
constexpr size_t kBusyBatchBlocks = 64;
constexpr size_t kFullBatchBlocks = 1024;

}  // namespace

void CacheKeeper::start() {
  parts_.cache.worker.start("tandem-cache", std::chrono::milliseconds(50),
                            parts_.health.unattended([this] { return step(); }));
}

double CacheKeeper::disk_share() const {
  const SsdCache& cache = parts_.cache;
  if (cache.flushing || cache.mode() != CacheMode::writeback || replayer_.at_leisure()) return 1;
  const double dirt =
      static_cast<double>(cache.map.dirty_blocks()) / static_cast<double>(cache.map.slots());
  const double share = std::clamp((dirt - kLeastDirt) / (kMostDirt - kLeastDirt), 0.0, 1.0);
  return std::max(share * share, recovering_ ? kRecoveryShare : 0);
}

bool CacheKeeper::step() {
  SsdCache& cache = parts_.cache;
  const auto lock = replayer_.pause();
  writer_.repair_offered();
  writer_.promote_offered();
  if (cache.map.dirty_blocks() == 0) {
    recovering_ = false;
    owner_sums_.clear();
    clean_tree();
    writer_.mark_clean();
    cache.unreadable_blocks = 0;
    cache.flushing = false;
    return false;
  }
  const double share = disk_share();
  const Clock::Duration started = clock_.now();
  if (share == 0 || started < resume_at_ ||
      (share < 1 && started - batch_ended_ < batch_time_ * (1 / share - 1)))
    return false;
  write_back(share == 1 && replayer_.in_a_pause() ? kFullBatchBlocks : kBusyBatchBlocks);
  batch_ended_ = clock_.now();
  batch_time_ = batch_ended_ - started;
  return true;
}

void CacheKeeper::flush() {
  const auto lock = replayer_.pause();
  cursor_ = {};
  unreadable_ = 0;
  resume_at_ = {};
  parts_.cache.flushing = true;
  parts_.cache.worker.wake();
}

void CacheKeeper::set_tree_share(std::optional<double> share) {
  SsdCache& cache = parts_.cache;
  const auto lock = replayer_.pause();
  std::vector<uint64_t> dirty;
  for (uint64_t unit = 0; unit < cache.map.units(); ++unit) {
    if (cache.map.is_dirty(unit)) dirty.push_back(unit);
  }
  // Another unit may be clean because its blocks were freed, which a crash could still undo.
  parts_.log.settle();
  cache.dirty_units.restart(share);
  for (const uint64_t unit : dirty) cache.dirty_units.mark(unit);
  parts_.health.stop_on_error([&] { cache.try_to_write([&] { cache.dirty_units.refresh(); }); });
}

void CacheKeeper::write_back(size_t blocks) {
  SsdCache& cache = parts_.cache;
  std::vector<CacheMap::Entry> entries;
  bool lacking = false;
  {
    // A block that is freed meanwhile must not have a new owner by the time it is written.
    const Space::Hold hold(parts_.space);
    entries = cache.map.dirty_from(cursor_, blocks);
    lacking = std::ranges::any_of(entries, [this](auto& one) { return lacks_a_checksum(one); });
    if (!lacking) copy_home(entries);
  }
  if (lacking) return owner_sums_.read_a_page(cursor_);
  clean_tree();
  if (entries.size() == blocks) {
    cursor_ = entries.back().address + 1;
    return;
  }
  cursor_ = {};
  owner_sums_.clear();
  if (cache.map.dirty_blocks() == 0) writer_.mark_clean();
  cache.unreadable_blocks = std::exchange(unreadable_, 0);
  if (cache.unreadable_blocks > 0) {
    parts_.health.report(Severity::error, "{} dirty blocks on {} are unreadable",
                         cache.unreadable_blocks.load(), cache.slots.name());
    resume_at_ = clock_.now() + std::chrono::minutes(1);
  }
  recovering_ = cache.flushing = false;
}

bool CacheKeeper::lacks_a_checksum(const CacheMap::Entry& entry) {
  return !entry.newer && !owner_sums_.covers(entry.address) &&
         !slot_sums::find(parts_.database, entry.slot);
}

void CacheKeeper::copy_home(std::span<const CacheMap::Entry> entries) {
  if (entries.empty()) return;
  TANDEM_ASSERT(std::ranges::is_sorted(entries, {}, &CacheMap::Entry::address));
  SsdCache& cache = parts_.cache;
  const Buffer memory(entries.size() * kBlockBytes);
  IoBatch reads;
  for (size_t i = 0; i < entries.size(); ++i) {
    cache.slots.read(reads, {{entries[i].slot}, 1}, memory.data() + i * kBlockBytes);
  }
  reads.run();
  std::vector<HomeWrite> writes;
  std::vector<Address> evictions;
  for (size_t i = 0; i < entries.size(); ++i) {
    char* block = memory.data() + i * kBlockBytes;
    const bool arrived =
        reads.requests()[i].error == 0 || cache.slots.read_one({entries[i].slot}, block);
    const Verdict verdict = judge(entries[i], arrived ? block : nullptr);
    if (verdict == Verdict::write_back || verdict == Verdict::write_back_and_evict) {
      writes.push_back({entries[i].address, block});
    }
    if (verdict == Verdict::evict || verdict == Verdict::write_back_and_evict) {
      evictions.push_back(entries[i].address);
    }
    unreadable_ += verdict == Verdict::leave_dirty;
  }
  parts_.health.stop_on_error([&] { writer_.write(writes); });
  for (const HomeWrite& write : writes) cache.map.set_dirty(write.address, false);
  parts_.counters.cache_written_back_blocks += writes.size();
  writer_.evict(evictions);
}

// `block` is null if the slot could not be read. After a crash many dirty blocks are really clean,
// so the HDD's copy may be the good one.
CacheKeeper::Verdict CacheKeeper::judge(const CacheMap::Entry& entry, const char* block) {
  const std::optional<uint64_t> sum = slot_sums::find(parts_.database, entry.slot);
  const auto is_good = [&](const char* bytes) {
    return sum ? slot_sums::sum_of(bytes) == *sum
               : owner_sums_.find(entry.address) == crc32c({bytes, kBlockBytes});
  };
  if (block && is_good(block)) return sum ? Verdict::write_back : Verdict::write_back_and_evict;
  const Buffer on_hdd(kBlockBytes);
  const bool hdd_has_it =
      parts_.volume.read_one(entry.address, on_hdd.data()) && is_good(on_hdd.data());
  return hdd_has_it ? Verdict::evict : Verdict::leave_dirty;
}

void CacheKeeper::clean_tree() {
  SsdCache& cache = parts_.cache;
  const std::vector<uint64_t> units = cache.map.take_cleaned();
  if (units.empty()) return;
  // A unit may be clean because its blocks were freed, which a crash could still undo.
  parts_.log.settle();
  for (const uint64_t unit : units) cache.dirty_units.clear(unit);
  // Under load, the next write that needs an image takes these along.
  if (disk_share() < 1 && cache.map.dirty_blocks() > 0 && !recovering_) return;
  parts_.health.stop_on_error([&] { cache.try_to_write([&] { cache.dirty_units.refresh(); }); });
}

}  // namespace tandem
