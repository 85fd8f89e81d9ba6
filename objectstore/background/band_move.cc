#include "objectstore/background/band_move.h"

#include "objectstore/space/share_table.h"

namespace tandem {

BandMove::BandMove(const Parts& parts, Extent stretch, const std::set<keys::Part>& sections)
    : parts_(parts), stretch_(stretch), draft_(parts.drafts, 0) {
  for (const keys::Part part : sections) objects_[part.inode].sections.push_back(part.index);
  for (auto& [inode, object] : objects_) {
    object.key = OwnerIndex::owner_of(parts.drafts.database, inode).value_or("");
    names_.push_back(LockTable::name_of(object.key));
  }
  home_locks_.emplace(parts.home_locks.own(names_));
}

std::optional<std::string> BandMove::carry_out(IfUnreadable unreadable) {
  plan();
  if (blocks_.empty()) return std::nullopt;
  ReadDamage damage(parts_.drafts.counters);
  read(damage);
  if (damage.any_unreadable()) {
    if (unreadable == IfUnreadable::keep) return damage.first_cause();
    parts_.has_lost_blocks = true;
    parts_.health.report(Severity::error,
                         "a band that was needed had unreadable blocks, which a deep scrub will "
                         "find: {}",
                         damage.first_cause());
  }
  parts_.health.stop_on_error([this] {
    write();
    commit();
  });
  parts_.drafts.counters.band_moved_bytes += buffer_.size();
  return std::nullopt;
}

void BandMove::plan() {
  kv::Database& database = parts_.drafts.database;
  // One may have been renamed or removed before its lock was taken.
  std::erase_if(objects_, [&](const auto& one) {
    const std::optional<Onode> onode = Onode::load(database, one.second.key);
    return !onode || onode->inode != one.first;
  });
  std::map<Address, uint32_t> owners;
  for (const auto& [inode, object] : objects_) {
    const int64_t pool = keys::owning_pool(keys::parse_object(object.key).pool);
    for (const uint32_t index : object.sections) {
      const auto bytes = database.get(keys::part(keys::kSection, {inode, index}));
      if (!bytes) continue;
      Section::decode(*bytes).for_each_stored([&](Address address, uint32_t crc) {
        if (address >= stretch_.start && address < stretch_.end() && owners[address]++ == 0) {
          blocks_.push_back({address, crc, pool});
        }
      });
    }
  }
  ShareTable shares(database);
  std::erase_if(blocks_, [&](const Block& block) {
    return shares.extra_owners(block.address) + 1 != owners[block.address];
  });
}

// A damaged block is moved as zeros, which fail its checksum too.
void BandMove::read(ReadDamage& damage) {
  const VolumeRead::Parts& volume = parts_.drafts.reads.volume;
  buffer_ = Buffer(blocks_.size() * kBlockBytes);
  VolumeRead read(volume, BlockIo::Caching::use, damage);
  for (size_t i = 0; i < blocks_.size(); ++i) {
    read.add(blocks_[i].address, blocks_[i].crc, 0,
             buffer_.span().subspan(i * kBlockBytes, kBlockBytes));
  }
  IoBatch batch;
  read.request(batch);
  volume.io.run(batch, read.blocks(), Arm::Work::sweep);
  read.deliver(std::ranges::none_of(batch.requests(), &IoRequest::error));
}

void BandMove::write() {
  std::vector<BandWriter::Piece> pieces;
  for (size_t first = 0, end = 0; first < blocks_.size();) {
    while (end < blocks_.size() && blocks_[end].pool == blocks_[first].pool) ++end;
    Extents extents;
    draft_.allocate(blocks_[first].pool, end - first, extents);
    for (const Extent& extent : extents) {
      pieces.push_back({extent, buffer_.data() + first * kBlockBytes});
      for (uint64_t i = 0; i < extent.count; ++i)
        moves_[blocks_[first++].address] = {extent.start + i};
    }
  }
  parts_.writer.write(std::move(pieces));
}

void BandMove::commit() {
  const auto locks = parts_.object_locks.own(names_);
  for (const auto& [inode, object] : objects_) {
    ObjectSlot slot(draft_, object.key, keys::parse_object(object.key).pool, 0);
    // The home lock has kept the object from being removed or renamed.
    TANDEM_ASSERT(slot.object && slot.object->onode.inode == inode);
    for (const uint32_t index : object.sections) slot.object->data.relocate(index, moves_);
    slot.finish();
  }
  parts_.log.commit(draft_);
}

}  // namespace tandem
