#include "objectstore/object/draft.h"

#include <algorithm>

#include "objectstore/space/share_table.h"
#include "objectstore/store.h"

namespace tandem {
namespace {

constexpr uint64_t kSharePagesForALock = 32;

}  // namespace

Draft::~Draft() {
  if (committed_) return;
  parts_.pending.remove(commit_.writes);
  // After a failure it is unknown how much the log took, and nothing is allocated again.
  if (parts_.health.failed()) return;
  for (const Extent& extent : record().allocated) {
    parts_.allocator.give_back(extent, commit_.parity.round);
  }
}

bool Draft::has_more_keys(const std::string& first, const std::string& end, size_t count) const {
  size_t found = 0;
  parts_.database.scan(first, end, count + 1, [&](auto /*key*/, auto /*value*/) { ++found; });
  return found > count;
}

void Draft::scan(const std::string& first, const std::string& end,
                 const kv::Database::Visitor& visit) {
  // The visitor may change the draft.
  OmapEntries own;
  const kv::Batch::Changes& all = changes().changes();
  for (auto it = all.lower_bound(first); it != all.end() && it->first < end; ++it) {
    if (it->second) own.emplace_back(it->first, *it->second);
  }
  parts_.database.scan(first, end, kv::Database::kAll, [&](auto key, auto value) {
    if (!changes().find(key)) visit(key, value);
  });
  for (const auto& [key, value] : own) visit(key, value);
}

void Draft::allocate(int64_t pool, uint64_t count, Extents& out, std::optional<Address> near) {
  TANDEM_ASSERT(count > 0);
  Extents extents;
  if (near ? !parts_.allocator.allocate_near(*near, count, keep_blocks_, extents)
           : !parts_.allocator.allocate(count, keep_blocks_, extents)) {
    if (parts_.allocator.reachable_blocks(keep_blocks_) >= count) {
      throw NotReady(count_blocks(record().allocated) + count);
    }
    throw Error(ENOSPC, "no space is left on {} for {} more bytes", parts_.volume.name(),
                count * kBlockBytes);
  }
  for (const Extent& extent : extents) {
    record_allocation(pool, extent);
    append(out, extent);
  }
}

bool Draft::claim(int64_t pool, Extent extent) {
  if (!parts_.allocator.claim(extent, keep_blocks_)) return false;
  record_allocation(pool, extent);
  return true;
}

void Draft::record_allocation(int64_t pool, Extent extent) {
  append(record().allocated, extent);
  record().account_changes[pool].blocks += static_cast<int64_t>(extent.count);
  parts_.cache.erase(extent);
}

void Draft::write(DataWrite write, uint32_t chained_crc) {
  TANDEM_ASSERT(write.extent.count > 0 && is_block_aligned(write.memory));
  record().checks.push_back({write.extent, chained_crc});
  parts_.pending.add(commit_.writes.emplace_back(std::move(write)));
}

LogPosition Draft::journal(const Payload& data) {
  const LogPosition position = kUnplaced + commit_.payload.size();
  for (const std::string_view piece : data.pieces) commit_.payload += piece;
  ++journal_writes_;
  large_journal_writes_ += data.size() > kMaxJournalWrite;
  return position;
}

void Draft::drop_owner(int64_t pool, Address address, bool shared, uint32_t blob_bytes) {
  // Damaged metadata can name any address. A record that frees it could never be applied.
  if (!parts_.volume.contains({address, 1})) return;
  if (shared) return owner_changes_.push_back({address, pool, -1, blob_bytes});
  append(record().freed, {address, 1});
  Account& account = record().account_changes[pool];
  --account.blocks;
  account.blob_blocks -= blob_bytes > 0;
  account.blob_bytes -= blob_bytes;
}

void Draft::report_loss(uint64_t blocks, std::string line) {
  lost_blocks_ += blocks;
  loss_reports_.push_back(std::move(line));
}

Commit& Draft::finish() {
  TANDEM_ASSERT(commit_.encoded.empty());
  if (!owner_changes_.empty()) count_owners();
  std::erase_if(record().account_changes,
                [](const auto& entry) { return entry.second == Account{}; });
  parts_.sink.prepare(commit_);
  commit_.encode();
  return commit_;
}

void Draft::committed() {
  // The log has taken the writes, and will remove them from the pending data.
  TANDEM_ASSERT(!committed_ && commit_.writes.empty());
  committed_ = true;
  share_locks_.reset();
  if (journal_writes_ > 0) {
    parts_.counters.journal_writes += journal_writes_;
    parts_.counters.journal_large_writes += large_journal_writes_;
    parts_.counters.journal_write_bytes += record().payload_bytes;
  }
  if (lost_blocks_ == 0) return;
  parts_.counters.lost_blocks += lost_blocks_;
  for (const std::string& line : loss_reports_) parts_.health.report(Severity::error, "{}", line);
}

void Draft::count_owners() {
  std::ranges::sort(owner_changes_, {}, &OwnerChange::address);
  std::vector<uint64_t> pages;
  for (const OwnerChange& change : owner_changes_) {
    const uint64_t page = change.address.value / ShareTable::kPageBlocks;
    if (pages.empty() || pages.back() != page) pages.push_back(page);
  }
  // A lock for each page would cost an aged object more than its clone does.
  LockTable::Names names;
  for (const uint64_t page : pages) names.push_back(page / kSharePagesForALock);
  share_locks_.emplace(parts_.share_locks.own(std::move(names)));
  ShareTable table(parts_.database);
  table.load(pages);
  for (auto next = owner_changes_.begin(); next != owner_changes_.end();) {
    const Address address = next->address;
    const int64_t pool = next->pool;
    uint32_t blob_bytes = 0;
    int64_t extra_owners = table.extra_owners(address);
    for (; next != owner_changes_.end() && next->address == address; ++next) {
      extra_owners += next->change;
      blob_bytes = std::max(blob_bytes, next->blob_bytes);
    }
    table.set_extra_owners(address, static_cast<uint32_t>(std::max<int64_t>(extra_owners, 0)));
    if (extra_owners < 0) drop_owner(pool, address, false, blob_bytes);
  }
  table.save(changes());
}

}  // namespace tandem
