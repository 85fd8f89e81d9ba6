#include "objectstore/array/array_read.h"

#include "kv/base/crc32c.h"

namespace tandem {
namespace {

constexpr size_t kMaxBatchStripes = 256;

// Blocks of members that are not trusted, by the stripe or the log stripe that gives them.
using Groups = std::map<uint64_t, boost::container::small_vector<BlockRead*, 2>>;

uint32_t position_in(const Array& array, Address address, bool logged) {
  return logged ? array.geometry.place_of(address).seat : array.geometry.position_of(address);
}

// False if the log stripe has been dropped since it was looked up.
bool add_group(Array& array, StripeBuffer& buffer, uint64_t group, bool logged) {
  if (!logged) {
    buffer.add_stripe(array.geometry, group);
    return true;
  }
  const LogIndex::Chunks chunks = array.index.log_stripe(group);
  if (!chunks.empty()) buffer.add_log_stripe(array.geometry, group, {chunks.data(), chunks.size()});
  return !chunks.empty();
}

void compute(Array& array, const Roster::View& view, const Groups& groups, bool logged) {
  if (groups.empty()) return;
  StripeBuffer buffer(logged ? array.log_codec : array.codec,
                      std::min(groups.size(), kMaxBatchStripes));
  for (auto next = groups.begin(); next != groups.end();) {
    std::vector<const Groups::mapped_type*> batch;
    for (buffer.clear(); next != groups.end() && batch.size() < kMaxBatchStripes; ++next) {
      if (add_group(array, buffer, next->first, logged)) batch.push_back(&next->second);
    }
    buffer.read(array.roster, view, StripeBuffer::Read::enough);
    for (size_t i = 0; i < batch.size(); ++i) {
      ec::Mask wanted = 0;
      for (const BlockRead* block : *batch[i]) {
        wanted |= ec::bit(position_in(array, block->address, logged));
      }
      if (!buffer.solve(i, wanted)) continue;
      for (BlockRead* block : *batch[i]) {
        std::memcpy(block->memory, buffer.chunk(i, position_in(array, block->address, logged)),
                    kBlockBytes);
        block->read = true;
        ++array.counters.computed_blocks;
      }
    }
  }
}

void compute_missing(Array& array, const Roster::View& view, std::span<BlockRead> blocks) {
  const auto held = array.hold_stripes();
  Groups stripes;
  Groups log_stripes;
  for (BlockRead& block : blocks) {
    if (ec::has_bit(view.trusted, array.geometry.place_of(block.address).seat)) continue;
    const std::optional<LogIndex::Entry> entry = array.index.find(block.address);
    if (!entry) {
      stripes[array.geometry.stripe_of(block.address)].push_back(&block);
    } else if (entry->sector) {
      log_stripes[*entry->sector].push_back(&block);
    }
  }
  compute(array, view, stripes, false);
  compute(array, view, log_stripes, true);
}

}  // namespace

void read_blocks(Array& array, std::span<BlockRead> blocks) {
  const Roster::Snapshot view = array.roster.view();
  ChunkIos ios;
  for (const BlockRead& block : blocks) {
    ios.push_back({array.geometry.place_of(block.address), block.memory});
  }
  read_chunks(array.roster, *view, ios);
  for (size_t i = 0; i < blocks.size(); ++i) blocks[i].read = ios[i].read;
  if (std::ranges::all_of(blocks, &BlockRead::read)) return;

  compute_missing(array, *view, blocks);
  for (BlockRead& block : blocks) {
    if (!block.read) block.read = repair_block(array, block.address, block.memory, {});
  }
}

bool read_blocks(Array& array, std::span<const Extent> extents, char* memory) {
  boost::container::small_vector<BlockRead, 8> blocks;
  for (const Extent& extent : extents) {
    for (uint64_t i = 0; i < extent.count; ++i, memory += kBlockBytes) {
      blocks.push_back({extent.start + i, memory});
    }
  }
  read_blocks(array, {blocks.data(), blocks.size()});
  return std::ranges::all_of(blocks, &BlockRead::read);
}

bool repair_block(Array& array, Address address, char* memory, const StripeBuffer::Accept& accept) {
  const auto held = array.hold_stripes();
  const Roster::Snapshot view = array.roster.view();
  const std::optional<LogIndex::Entry> entry = array.index.find(address);
  if (entry && !entry->sector) return false;
  const LogIndex::Chunks chunks =
      entry ? array.index.log_stripe(entry->sector.value_or(0)) : LogIndex::Chunks();
  const bool logged = !chunks.empty();
  StripeBuffer buffer(logged ? array.log_codec : array.codec, 1);
  logged ? buffer.add_log_stripe(array.geometry, entry->sector.value_or(0),
                                 {chunks.data(), chunks.size()})
         : buffer.add_stripe(array.geometry, array.geometry.stripe_of(address));
  buffer.read(array.roster, *view, StripeBuffer::Read::all);

  const uint32_t target = position_in(array, address, logged);
  std::optional<ec::Mask> wrong = accept ? buffer.search(0, target, accept) : buffer.reconcile(0);
  if (!wrong) {
    // The caller's checksum may yet tell which chunks to believe.
    if (accept || !buffer.solve(0, ec::bit(target))) return false;
    wrong = 0;
  } else {
    *wrong |= buffer.on(0, view->trusted) & ~buffer.known(0);
  }
  std::memcpy(memory, buffer.chunk(0, target), kBlockBytes);

  ec::Mask seats = 0;
  ChunkIos writes;
  buffer.add_ios(0, *wrong, writes);
  for (const ChunkIo& write : writes) seats |= ec::bit(write.place.seat);
  if (seats == 0) return true;
  array.counters.repaired_blocks += writes.size();
  array.health.report(Severity::warning, "block {} was computed from parity, for damage on {}",
                      address.value, array.roster.describe(seats));
  if (array.members.started() && !array.health.failed()) array.members.write(writes);
  return true;
}

bool check_block(Array& array, const BlockRead& block, uint32_t crc) {
  const auto matches = [crc](const char* bytes) { return crc32c({bytes, kBlockBytes}) == crc; };
  return (block.read && matches(block.memory)) ||
         repair_block(array, block.address, block.memory, matches);
}

}  // namespace tandem
