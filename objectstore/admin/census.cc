#include "objectstore/admin/census.h"

#include "kv/key_codec.h"
#include "objectstore/object/data_read.h"
#include "objectstore/object/region.h"

namespace tandem {

Census::Census(Core& core, Findings& findings, bool deep)
    : owners(core.database),
      used(core.volume.blocks()),
      shares(core.volume.blocks()),
      core_(core),
      findings_(findings),
      deep_(deep),
      held_alone_(core.volume.blocks()) {
  for (const kv::FileExtent& extent : core.files.extents()) {
    if (!core.storage.on_data_volume(extent)) continue;
    metadata_[{extent.block + extent.count}] = {extent.block};
  }
  core.database.scan_prefix(keys::prefix(keys::kObject),
                            [this](auto key, auto value) { visit(key, value); });
  owners.sort();
  held_alone_ = Bitmap(0);
  mark_contested_blocks_shared();
}

void Census::visit(std::string_view key, std::string_view value) {
  kv::Batch& mend = findings_.mend.changes;
  std::optional<ObjectId> id;
  Onode onode;
  try {
    id = keys::parse_object(key);
    onode = Onode::decode(value);
    if (!owners.add(key, keys::owning_pool(id->pool), onode)) {
      throw Error(EIO, "another object has its inode");
    }
  } catch (const Error& error) {
    if (id) findings_.damaged(*id, error.what());
    findings_.mendable("an object is beyond use and must go: {}", error.what());
    mend.erase(keys::damaged(key));
    mend.erase(keys::untried(key));
    return mend.erase(std::string(key));
  }
  const uint64_t recorded = onode.data_blocks;
  const bool marked = std::exchange(onode.damaged, false);
  const uint32_t holes = onode.holes;
  const bool solid = count_sections(*id, onode);
  if (onode.holes != holes) {
    findings_.mendable("{} is marked as having holes where it has blocks", to_string(*id));
    mend.put(std::string(key), onode.encode());
  }
  if (onode.solid_zone && !solid) {
    findings_.mendable("{} is marked as having all its blocks, and has not", to_string(*id));
    onode.solid_zone.reset();
    mend.put(std::string(key), onode.encode());
  }
  // This is no finding, because format version 1 has no such mark.
  if (onode.damaged != marked) mend.put(std::string(key), onode.encode());
  if (onode.damaged) mend.put(keys::damaged(key), {});
  if (onode.data_blocks != recorded) {
    findings_.mendable("{} counts {} blocks, but has {}", to_string(*id), recorded,
                       onode.data_blocks);
    mend.put(std::string(key), onode.encode());
  }
}

// Returns whether the object is solid.
bool Census::count_sections(const ObjectId& id, Onode& onode) {
  Account& account = accounts[keys::owning_pool(id.pool)];
  const auto key_of = [&](uint64_t index) {
    return keys::part(keys::kSection, {onode.inode, static_cast<uint32_t>(index)});
  };
  const ByteRange blocks{0, round_up(onode.size, kBlockBytes)};
  std::set<uint32_t> changed;
  // The map would take these on trust.
  uint32_t holes = std::exchange(onode.holes, 0);
  BlockMap map(core_.maps, onode, [&](SectionView& view, const Error& error) {
    findings_.mendable("{}: {}", to_string(id), error.what());
    view.section.lost = view.touched_by(blocks);
    changed.insert(view.index);
  });
  const auto views = map.within(blocks);
  if (deep_ && changed.empty()) read_data(id, onode, map);

  onode.data_blocks = 0;
  uint64_t solid_sections = 0;
  for (auto& [index, view] : views) {
    const Section stored = view.section;
    if (!stored.empty()) holes &= ~Onode::hole_bit(index);
    view.forget({blocks.end(), kSectionBytes});  // The journal's own check erases these.
    if (const BlockMask beyond = stored.held() & ~view.touched_by(blocks)) {
      findings_.mendable("{} has blocks beyond its size", to_string(id));
      for_each_block(beyond, [&section = view.section](uint32_t block) { section.unmap(block); });
    }
    count_blocks(id, view, account);
    onode.data_blocks += std::popcount(view.data());
    solid_sections += view.is_solid(onode.size);
    onode.damaged |= view.section.lost != 0;
    if (view.section == stored && !changed.contains(index)) continue;
    if (view.section.empty()) {
      findings_.mend.changes.erase(key_of(index));
    } else {
      findings_.mend.changes.put(key_of(index), view.section.encode());
    }
  }
  onode.holes = holes;
  account.stored_bytes += static_cast<int64_t>(onode.stored_bytes());
  return onode.size <= kRegionBytes && solid_sections == divide_up(onode.size, kSectionBytes);
}

void Census::count_blocks(const ObjectId& id, SectionView& view, Account& account) {
  Section& section = view.section;
  const auto is_possible = [&](Address address) {
    if (core_.volume.contains({address, 1}) && !holds_metadata(address)) return true;
    findings_.mendable("{} names block {}, which cannot hold its data", to_string(id),
                       address.value);
    return false;
  };
  BlockMask impossible = 0;
  for_each_block(section.mapped, [&](uint32_t block) {
    if (!is_possible(section.addresses[block])) impossible |= 1U << block;
  });
  for (const Blob& blob : section.blobs) {
    if (!std::ranges::all_of(blob.stored, is_possible, &Blob::Stored::address))
      impossible |= blob.live;
  }
  for_each_block(impossible, [&](uint32_t block) { section.unmap(block); });
  section.lost |= impossible;

  for_each_block(section.mapped, [&](uint32_t block) {
    account.blocks += count_owner(section.addresses[block], has(section.shared, block));
  });
  for (const Blob& blob : section.blobs) {
    for (size_t i = 0; i < blob.stored.size(); ++i) {
      if (!count_owner(blob.stored[i].address, blob.shared)) continue;
      account += {.blocks = 1, .blob_blocks = 1, .blob_bytes = blob.bytes_in(i)};
    }
  }
  account.compressed_blocks += std::popcount(section.compressed);
  for_each_block(section.lost, [&](uint32_t block) {
    if (view.covers(view.range_of(block))) return;
    findings_.damaged(id,
                      fmt::format("the block at offset {} is lost", view.range_of(block).offset));
  });
  account.promised += std::popcount(view.promised());
}

// Returns whether it is the block's first.
bool Census::count_owner(Address address, bool shared) {
  if (!shared) held_alone_.assign(address.value, address.value + 1, true);
  if (used.assign(address.value, address.value + 1, true) == 1) return true;
  shares.add(address, 1);
  if (held_alone_.test(address.value)) contested_.insert(address);
  return false;
}

void Census::read_data(const ObjectId& id, const Onode& onode, BlockMap& map) {
  for (uint32_t region = 0; region * kRegionBytes < onode.size; ++region) {
    DataRead read(core_.reads, DataRead::Caching::bypass);
    std::vector<Buffer> buffers;
    for (const ByteRange& range :
         map.data_ranges(intersect(region_range(region), {0, onode.size}))) {
      read.add(map, range, buffers.emplace_back(range.length).data());
    }
    read.run();
    if (read.damage().any()) return findings_.damaged(id, read.damage().first_cause());
  }
}

// Otherwise one owner would free or overwrite the other's block. Checksums say whose data it is.
void Census::mark_contested_blocks_shared() {
  if (contested_.empty()) return;
  std::map<keys::Part, Section> corrected;
  std::set<keys::Inode> inodes;
  for_each_section([&](keys::Part part, const Section& section) {
    const SectionView stored{
        part.index, section,
        core_.journal.entries(part.inode, {part.index * kSectionBytes, kSectionBytes})};
    SectionView view = stored;
    for_each_block(section.mapped, [&](uint32_t block) {
      if (contested_.contains(section.addresses[block])) view.section.shared |= 1U << block;
    });
    for (Blob& blob : view.section.blobs) {
      for (const Blob::Stored& one : blob.stored) blob.shared |= contested_.contains(one.address);
    }
    if (view.section == section) return;
    accounts[owners.find(part.inode)->pool].promised +=
        std::popcount(view.promised() & ~stored.promised());
    corrected[part] = view.section;
    inodes.insert(part.inode);
  });
  for (const auto& [part, section] : corrected) {
    findings_.mend.changes.put(keys::part(keys::kSection, part), section.encode());
  }
  for (const auto& [inode, key] : owners.keys_of(inodes)) {
    findings_.mendable("{} takes blocks for its own that have another owner",
                       to_string(keys::parse_object(key)));
    unmark_solid(key);
  }
}

void Census::for_each_section(const VisitSection& visit) const {
  const kv::Batch& mend = findings_.mend.changes;
  core_.database.scan_prefix(keys::prefix(keys::kSection), [&](auto key, std::string_view value) {
    const auto* mended = mend.find(key);
    if (mended && !*mended) return;
    const keys::Part part = keys::parse_part(key);
    const Owners::Owner* owner = owners.find(part.inode);
    if (!owner || part.index * kSectionBytes >= owner->size) return;
    visit(part, Section::decode(mended ? **mended : value));
  });
}

bool Census::holds_metadata(Address address) const {
  const auto found = metadata_.upper_bound(address);
  return found != metadata_.end() && found->second <= address;
}

void Census::unmark_solid(const std::string& key) {
  kv::Batch& mend = findings_.mend.changes;
  const auto* mended = mend.find(key);
  Onode onode = mended ? Onode::decode(mended->value()) : Onode::load(core_.database, key).value();
  if (std::exchange(onode.solid_zone, std::nullopt)) mend.put(key, onode.encode());
}

}  // namespace tandem
