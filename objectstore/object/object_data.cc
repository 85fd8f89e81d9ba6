#include "objectstore/object/object_data.h"

#include <cstring>

#include "kv/base/crc32c.h"
#include "objectstore/object/placer.h"
#include "objectstore/object/region.h"
#include "objectstore/object/region_layout.h"
#include "objectstore/space/zone_allocator.h"

namespace tandem {
namespace {

// A shorter piece of the caller's memory is copied, to save a request.
constexpr uint64_t kMinBorrowedBytes = 64 * kKiB;
constexpr std::array<char, kBlockBytes> kZeros{};

constexpr ByteRange between(uint64_t offset, uint64_t end) { return {offset, minus(end, offset)}; }

constexpr ByteRange blocks_around(ByteRange range) {
  return between(round_down(range.offset, kBlockBytes), round_up(range.end(), kBlockBytes));
}

constexpr uint32_t block_in_section(uint64_t offset) {
  return offset / kBlockBytes % kSectionBlocks;
}

// A range as the bytes before its whole blocks, those blocks, and the bytes after them.
struct Split {
  explicit Split(ByteRange range) {
    head = between(range.offset, std::min(range.end(), round_up(range.offset, kBlockBytes)));
    blocks = between(head.end(), round_down(range.end(), kBlockBytes));
    tail = between(blocks.end(), range.end());
  }
  ByteRange head;
  ByteRange blocks;
  ByteRange tail;
};

}  // namespace

ObjectData::ObjectData(Draft& draft, int64_t pool, Onode& onode, uint64_t max_journal_write)
    : draft_(draft),
      pool_(pool),
      onode_(onode),
      max_journal_write_(max_journal_write),
      size_before_(onode.size),
      stored_bytes_before_(onode.stored_bytes()),
      map_(draft.parts().maps, onode) {}

void ObjectData::write(uint64_t offset, const Payload& data, bool cache) {
  const ByteRange range{offset, data.size()};
  if (range.length == 0) return;
  if (range.length <= max_journal_write_ || (max_journal_write_ > 0 && onode_.hint.short_lived())) {
    add_entry({range, draft_.journal(data)});
  } else {
    write_to_volume(range, data, cache);
  }
  extend_to(range.end());
}

void ObjectData::write_to_volume(ByteRange range, const Payload& data, bool cache) {
  const ByteRange blocks = blocks_around(range);
  map_.load(blocks);
  std::vector<uint64_t> lost;
  if (const auto compression = blocks.length > kBlockBytes ? policy() : std::nullopt) {
    // Without an owner the data is copied, and so comes in one chunk.
    const std::vector<Chunk> chunks = whole_blocks(range, {.pieces = data.pieces}, lost);
    write_compressed(*compression, blocks, chunks.front(), range, cache);
  } else {
    std::vector<Chunk> chunks = whole_blocks(range, data, lost);
    write_blocks(blocks, chunks, range, cache);
  }
  forget_entries(blocks);
  for (const uint64_t block : lost) lose_block(block);
}

void ObjectData::write_blocks(ByteRange blocks, std::span<Chunk> chunks, ByteRange written,
                              bool cache) {
  const Placement placement = draft_.parts().placer.place(draft_, pool_, onode_, map_, blocks);
  onode_.untidy |= !placement.tidy;

  uint64_t offset = blocks.offset;
  auto chunk = chunks.begin();
  for (Extent rest : placement.extents) {
    while (rest.count > 0) {
      if (chunk->bytes.empty()) ++chunk;
      const Extent extent{rest.start, std::min(rest.count, chunk->bytes.size() / kBlockBytes)};
      DataWrite write{extent, chunk->bytes.data(), chunk->owner};
      uint32_t chained_crc = 0;
      for (uint64_t i = 0; i < extent.count; ++i, offset += kBlockBytes) {
        const uint32_t crc = crc32c(chunk->bytes.substr(0, kBlockBytes));
        if (cache) draft_.parts().cache.insert(extent.start + i, chunk->bytes.data());
        chunk->bytes.remove_prefix(kBlockBytes);
        chained_crc = DataCheck::chain(chained_crc, crc);
        move_block(offset, extent.start + i, crc, written);
      }
      draft_.write(std::move(write), chained_crc);
      rest = {extent.end(), rest.count - extent.count};
    }
  }
  TANDEM_ASSERT(offset == blocks.end());
}

std::vector<ObjectData::Chunk> ObjectData::whole_blocks(ByteRange range, const Payload& data,
                                                        std::vector<uint64_t>& lost) {
  std::vector<Chunk> chunks;
  ByteRange rest = range;
  while (data.owner && rest.offset % kBlockBytes == 0 && rest.length > 0) {
    const std::string_view piece = data.contiguous_at(rest.offset - range.offset);
    const uint64_t length = round_down(piece.size(), kBlockBytes);
    if (!is_block_aligned(piece.data()) || length < std::min(rest.length, kMinBorrowedBytes)) break;
    chunks.push_back({piece.substr(0, length), data.owner});
    rest = between(rest.offset + length, rest.end());
  }
  if (rest.length == 0) return chunks;

  const ByteRange blocks = blocks_around(rest);
  const auto buffer = std::make_shared<Buffer>(blocks.length);
  const auto memory_at = [&](uint64_t offset) { return buffer->data() + (offset - blocks.offset); };
  data.copy_out(rest.offset - range.offset, rest.length, memory_at(rest.offset));
  chunks.push_back({buffer->view(), buffer});
  if (blocks == rest) return chunks;

  const std::array edges{between(blocks.offset, rest.offset), between(rest.end(), blocks.end())};
  DataRead read(draft_.parts().reads, DataRead::Caching::use, draft_.payload());
  for (const ByteRange& edge : edges) {
    std::memset(memory_at(edge.offset), 0, edge.length);
    read.add(map_, intersect(edge, {0, onode_.size}), memory_at(edge.offset));
  }
  run_for_change(read);
  for (const ByteRange& edge : edges) {
    if (edge.length > 0 && read.damage().touches(memory_at(edge.offset), edge.length)) {
      lost.push_back(edge.offset);
    }
  }
  return chunks;
}

void ObjectData::run_for_change(DataRead& read) {
  read.run();
  draft_.parts().counters.commit_data_reads += read.volume_reads();
  if (read.damage().any_unreadable() && !draft_.gives_up_unreadable()) {
    throw Unreadable(read.damage().first_cause());
  }
}

void ObjectData::zero(ByteRange range) {
  if (range.length == 0) return;
  const uint64_t size = std::max(onode_.size, range.end());
  // Beyond the size all is zeros already, so the last block may go whole.
  const bool to_the_end = range.end() >= onode_.size;
  const Split split(
      between(range.offset, to_the_end ? round_up(onode_.size, kBlockBytes) : range.end()));
  zero_within_block(intersect(split.head, {0, onode_.size}));
  punch(split.blocks);
  zero_within_block(split.tail);
  onode_.size = size;
}

void ObjectData::zero_within_block(ByteRange range) {
  if (range.length == 0 || map_.data_ranges(range).empty()) return;
  write(range.offset, {.pieces = {std::string_view(kZeros.data(), range.length)}});
}

void ObjectData::punch(ByteRange blocks) {
  TANDEM_ASSERT(blocks.length == 0 || blocks == blocks_around(blocks));
  for (auto& section : map_.within(blocks)) {
    SectionView& view = section.second;
    for_each_block(view.section.held() & view.touched_by(blocks),
                   [&](uint32_t block) { unmap(view, block); });
  }
  forget_entries(blocks);
}

void ObjectData::truncate(uint64_t size) {
  zero(between(size, onode_.size));
  onode_.size = size;
}

void ObjectData::copy_from(ObjectData& source, ByteRange range, uint64_t offset) {
  if (range.length == 0) return;
  // Shared blocks are counted in one pool's account.
  if (&source == this || source.pool_ != pool_ || (range.offset - offset) % kBlockBytes != 0) {
    return copy_bytes(source, range, offset);
  }
  const uint64_t end = offset + range.length;
  // Where both objects end, the zeros after the data can be shared too.
  const bool both_end = range.end() == source.onode_.size && end >= onode_.size;
  const Split split(
      between(range.offset, both_end ? round_up(range.end(), kBlockBytes) : range.end()));
  const auto moved = [&](ByteRange part) { return offset + (part.offset - range.offset); };
  copy_bytes(source, intersect(split.head, range), offset);
  share_blocks(source, split.blocks, moved(split.blocks));
  extend_to(end);
  copy_bytes(source, split.tail, moved(split.tail));
}

void ObjectData::copy_bytes(ObjectData& source, ByteRange range, uint64_t offset) {
  if (range.length == 0) return;
  // Everything is read first, because the ranges may overlap.
  const std::vector<ByteRange> parts = source.map_.data_ranges(range);
  std::vector<Buffer> buffers;
  DataRead read(draft_.parts().reads, DataRead::Caching::use, draft_.payload());
  for (const ByteRange& part : parts) {
    read.add(source.map_, part, buffers.emplace_back(part.length).data());
  }
  run_for_change(read);

  uint64_t reached = offset;
  for (size_t i = 0; i < parts.size(); ++i) {
    const ByteRange target{offset + (parts[i].offset - range.offset), parts[i].length};
    zero(between(reached, target.offset));
    write(target.offset, {.pieces = {buffers[i].view()}});
    reached = target.end();
    for (uint64_t at = target.offset; read.damage().any() && at < reached;) {
      const uint64_t end = std::min(reached, round_up(at + 1, kBlockBytes));
      if (read.damage().touches(buffers[i].data() + (at - target.offset), end - at)) {
        forget_entries(blocks_around({at, 1}));
        lose_block(at);
      }
      at = end;
    }
  }
  zero(between(reached, offset + range.length));
}

void ObjectData::share_blocks(ObjectData& source, ByteRange blocks, uint64_t offset) {
  punch({offset, blocks.length});
  const uint64_t shift = offset - blocks.offset;
  TANDEM_ASSERT(shift % kBlockBytes == 0 && &source != this && source.pool_ == pool_);
  for (auto& section : source.map_.within(blocks)) {
    SectionView& from = section.second;
    for_each_block((from.section.mapped | from.section.lost) & from.touched_by(blocks),
                   [&](auto block) {
                     const uint64_t target = from.range_of(block).offset + shift;
                     if (has(from.section.lost, block)) return lose_block(target);
                     Section& to = map_.at(target).section;
                     to.map(block_in_section(target), from.section.addresses[block],
                            from.section.crcs[block], from.section.gaps_of(block));
                     to.shared |= 1U << block_in_section(target);
                     from.section.shared |= 1U << block;
                     draft_.add_owner(pool_, from.section.addresses[block]);
                   });
    for (Blob& blob : from.section.blobs) share_blob(blob, from, from.touched_by(blocks), shift);
    for_each_block(from.section.untried & from.touched_by(blocks), [&](uint32_t block) {
      const uint64_t target = from.range_of(block).offset + shift;
      map_.at(target).section.untried |= 1U << block_in_section(target);
    });
    for (const JournalEntry& whole : from.entries) {
      const auto [range, position] = whole.clipped(blocks);
      if (range.length > 0) add_entry({{range.offset + shift, range.length}, position});
    }
  }
}

void ObjectData::move_block(uint64_t offset, Address address, uint32_t crc, ByteRange written) {
  SectionView& view = map_.at(offset);
  const uint32_t block = block_in_section(offset);
  const Gaps gaps = view.unwritten(block, written);
  if (!has(view.section.mapped, block) || view.section.addresses[block] != address) {
    unmap(view, block);
  }
  view.section.map(block, address, crc, gaps);
  if (policy() && (written.length > 0 || has(view.journaled(), block))) {
    view.section.untried |= 1U << block;
  }
}

void ObjectData::relocate(uint32_t index, std::map<Address, Move>& moves) {
  Section& section = map_.at(index * kSectionBytes).section;
  const auto follow = [&](Address& address, bool shared) {
    const auto move = moves.find(address);
    if (move == moves.end()) return;
    draft_.drop_owner(pool_, address, shared);
    address = move->second.to;
    if (std::exchange(move->second.has_owner, true)) draft_.add_owner(pool_, address);
  };
  for_each_block(section.mapped, [&](uint32_t block) {
    follow(section.addresses[block], has(section.shared, block));
  });
  for (Blob& blob : section.blobs) {
    for (Blob::Stored& stored : blob.stored) follow(stored.address, blob.shared);
  }
}

void ObjectData::lose_block(uint64_t offset) {
  SectionView& view = map_.at(offset);
  unmap(view, block_in_section(offset));
  view.section.lost |= 1U << block_in_section(offset);
}

void ObjectData::unmap(SectionView& view, uint32_t block) {
  if (has(view.section.mapped, block)) {
    draft_.drop_owner(pool_, view.section.addresses[block], has(view.section.shared, block));
  } else if (has(view.section.compressed, block)) {
    leave_blob(view.section, block);
  }
  view.section.unmap(block);
}

void ObjectData::drop_replayed(ByteRange range, LogPosition boundary) {
  // Only a map that is all loaded can be found to be solid.
  if (!onode_.solid_zone && onode_.data_blocks * kBlockBytes >= onode_.size) map_.load(range);
  std::vector<ByteRange> newer;
  for (const auto& section : map_.journaled_within(range)) {
    for (const JournalEntry& whole : section.second.entries) {
      // The range may be a tile, which shares its section with others.
      const JournalEntry entry = whole.clipped(range);
      const uint64_t old_bytes = minus(boundary.value, entry.position.value);
      const ByteRange part = between(entry.range.offset + old_bytes, entry.range.end());
      if (part.length > 0) newer.push_back(part);
    }
  }
  uint64_t reached = range.offset;
  for (const ByteRange& part : newer) {
    forget_entries(between(reached, part.offset));
    reached = part.end();
  }
  forget_entries(between(reached, range.end()));
  release_log_of(range.offset / kRegionBytes);
}

// Only an erasure makes the journal look for a region's oldest entry. If newer writes hide all that
// was replayed, there was none, so an empty one is recorded.
void ObjectData::release_log_of(uint32_t region) {
  edit_journal({region_range(region).offset, 0}, std::nullopt);
}

void ObjectData::add_entry(const JournalEntry& entry) {
  // This changes no count of blocks, and on a bare HDD the block map would cost a seek.
  if (onode_.solid_zone && map_.has_loaded_nothing() &&
      entry.range.end() <= std::min(size_before_, kRegionBytes)) {
    map_.overlay_later(entry);
    return edit_journal(entry.range, entry.position);
  }
  for (uint64_t offset = entry.range.offset; offset < entry.range.end();) {
    SectionView& view = map_.at(offset);
    const JournalEntry part = entry.clipped(view.range());
    view.overlay(part);
    edit_journal(part.range, part.position);
    offset = part.range.end();
  }
}

void ObjectData::forget_entries(ByteRange range) {
  std::optional<uint32_t> noted;
  for (auto& section : map_.journaled_within(range)) {
    const auto region = static_cast<uint32_t>(section.second.range().offset / kRegionBytes);
    if (!section.second.forget(range) || noted == region) continue;
    edit_journal(intersect(range, region_range(region)), std::nullopt);
    noted = region;
  }
}

void ObjectData::edit_journal(ByteRange range, std::optional<LogPosition> position) {
  TANDEM_ASSERT(range.offset % kRegionBytes + range.length <= kRegionBytes);
  edits_[range.offset / kRegionBytes].changes.push_back(
      {{range.offset % kRegionBytes, range.length}, position});
}

void ObjectData::account_for_losses(const std::string& key) {
  uint64_t newly_lost = 0;
  uint64_t first_offset = 0;
  bool regained = false;
  for (const auto& [index, view] : map_.loaded()) {
    const BlockMask lost = view.section.lost & ~view.stored.lost;
    if (newly_lost == 0 && lost != 0) first_offset = view.range_of(std::countr_zero(lost)).offset;
    newly_lost += std::popcount(lost);
    regained |= (view.stored.lost & ~view.section.lost) != 0;
  }
  if (newly_lost > 0) {
    onode_.damaged = true;
    draft_.report_loss(
        newly_lost,
        fmt::format("the block at offset {} of {} is lost to damage{}", first_offset,
                    to_string(keys::parse_object(key)),
                    newly_lost > 1 ? fmt::format(", as are {} more", newly_lost - 1) : ""));
  } else if (regained) {
    onode_.damaged = std::ranges::any_of(map_.within({0, onode_.size}), [](const auto& one) {
      return one.second.section.lost != 0;
    });
  }
}

void ObjectData::update_solidity() {
  const BlockMap::Sections& loaded = map_.loaded();
  const uint64_t sections = divide_up(onode_.size, kSectionBytes);
  const bool rest_is_solid =
      (onode_.solid_zone && onode_.size == size_before_) ||
      (sections > 0 && loaded.size() == sections && loaded.rbegin()->first == sections - 1);
  const bool solid =
      draft_.parts().placer.uses_journal() && onode_.size <= kRegionBytes && rest_is_solid &&
      std::ranges::all_of(loaded, [&](auto& one) { return one.second.is_solid(onode_.size); });
  if (!solid) {
    onode_.solid_zone.reset();
  } else if (loaded.contains(0)) {
    onode_.solid_zone = loaded.at(0).section.median_address().value().value / kZoneBlocks;
  }
}

// A section that is only in the journal counts as stored, so that replay need not change the onode.
void ObjectData::update_holes() {
  const auto bits_within = [](uint64_t size) {
    return Onode::hole_bits_before(divide_up(size, kSectionBytes));
  };
  uint32_t holes = onode_.holes | ~bits_within(size_before_);
  for (const auto& [index, view] : map_.loaded()) {
    holes &= ~Onode::hole_bit(index);
    if (view.section.empty() && view.entries.empty()) holes |= Onode::hole_bit(index);
  }
  onode_.holes = holes & bits_within(onode_.size);
}

// About where the region's blocks are, as far as that is known without another read.
uint32_t ObjectData::zone_of(uint32_t region) const {
  if (onode_.solid_zone) return *onode_.solid_zone;
  const BlockMap::Sections& loaded = map_.loaded();
  const auto end = loaded.lower_bound((region + 1) * kRegionSections);
  for (auto view = loaded.lower_bound(region * kRegionSections); view != end; ++view) {
    if (const auto address = view->second.section.median_address()) {
      return address->value / kZoneBlocks;
    }
  }
  return RegionLayout::is_sparse(onode_, region) ? RegionSummary::kAnyZone
                                                 : RegionSummary::kUnknownZone;
}

void ObjectData::finish(const std::string& key, bool renamed) {
  TANDEM_ASSERT(!finished_);
  finished_ = true;
  account_for_losses(key);
  update_solidity();
  update_holes();
  // The cleaner's list has the old name.
  if (renamed) onode_.untidy |= onode_.listed;
  const OwnerIndex& owners = draft_.parts().owners;
  const bool had_data = onode_.data_blocks > 0;
  Account change;
  for (const auto& [index, view] : map_.loaded()) {
    onode_.data_blocks += std::popcount(view.data()) - std::popcount(view.stored_data);
    change.promised += std::popcount(view.promised()) - std::popcount(view.stored_promised);
    if (view.section == view.stored) continue;
    change.compressed_blocks +=
        std::popcount(view.section.compressed) - std::popcount(view.stored.compressed);
    owners.note_section(draft_.changes(), {onode_.inode, index}, view.stored, view.section);
    std::string section_key = keys::part(keys::kSection, {onode_.inode, index});
    if (view.section.empty()) {
      draft_.changes().erase(std::move(section_key));
    } else {
      draft_.changes().put(std::move(section_key), view.section.encode());
      onode_.untried |= view.section.untried != 0;
    }
  }
  if (const bool has_data = onode_.data_blocks > 0; has_data != had_data || (has_data && renamed)) {
    owners.note_owner(draft_.changes(), onode_.inode, has_data ? &key : nullptr);
  }
  change.stored_bytes = static_cast<int64_t>(onode_.stored_bytes() - stored_bytes_before_);
  if (change != Account{}) draft_.record().account_changes[pool_] += change;

  const Journal& journal = draft_.parts().maps.journal;
  if (renamed) {
    // An edit without changes tells each region its new owner.
    for (const uint32_t region : journal.regions_of(onode_.inode)) edits_.try_emplace(region);
  }
  for (auto& [region, edit] : edits_) {
    edit.region = {onode_.inode, region};
    edit.short_lived = onode_.hint.short_lived();
    edit.uncached = uncached_;
    edit.zone = zone_of(region);
    if (!journal.knows_owner(edit.region, key)) edit.owner = key;
    draft_.record().journal_edits.push_back(std::move(edit));
  }
}

}  // namespace tandem
