#include "objectstore/object/owner_index.h"

#include "kv/key_codec.h"

namespace tandem {

void OwnerIndex::note_section(kv::Batch& changes, keys::Part part, const Section& before,
                              const Section& after) const {
  if (!is_kept()) return;
  const Bands old_bands = bands_of(before);
  const Bands new_bands = bands_of(after);
  for (const uint64_t band : old_bands) {
    if (!new_bands.contains(band)) changes.erase(key_of(band, part));
  }
  for (const uint64_t band : new_bands) {
    if (!old_bands.contains(band)) changes.put(key_of(band, part), {});
  }
}

void OwnerIndex::note_owner(kv::Batch& changes, keys::Inode inode, const std::string* key) const {
  if (!is_kept()) return;
  std::string name = keys::numbered(keys::kInodeOwner, inode);
  key ? changes.put(std::move(name), *key) : changes.erase(std::move(name));
}

void OwnerIndex::for_each_section_in(kv::Database& database, uint64_t band,
                                     const std::function<void(keys::Part)>& visit) {
  database.scan_prefix(keys::numbered(keys::kBandSection, band),
                       [&](auto key, auto /*value*/) { visit(parse(key)); });
}

std::optional<std::string> OwnerIndex::owner_of(const kv::Database& database, keys::Inode inode) {
  return database.get(keys::numbered(keys::kInodeOwner, inode));
}

OwnerIndex::Bands OwnerIndex::bands_of(const Section& section) const {
  Bands bands;
  section.for_each_stored(
      [&](Address address, uint32_t /*crc*/) { bands.insert(address.value / band_blocks_); });
  return bands;
}

std::string OwnerIndex::key_of(uint64_t band, keys::Part part) {
  std::string key = keys::numbered(keys::kBandSection, band);
  kv::append_number(key, part.inode);
  kv::append_number(key, part.index);
  return key;
}

keys::Part OwnerIndex::parse(std::string_view key) {
  Decoder in(key, "a key of a band's index");
  in.raw(1 + sizeof(uint64_t));
  const keys::Part part{kv::take_number<uint64_t>(in), kv::take_number<uint32_t>(in)};
  in.finish();
  return part;
}

}  // namespace tandem
