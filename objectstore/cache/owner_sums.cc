#include "objectstore/cache/owner_sums.h"

#include "objectstore/keys.h"
#include "objectstore/object/section.h"

namespace tandem {

std::optional<uint32_t> OwnerSums::find(Address address) {
  constexpr size_t kBlocksInAPass = size_t{1} << 20;
  if (const auto known = sums_.find(address); known != sums_.end()) return known->second;
  sums_.clear();
  std::map<Address, std::optional<uint32_t>> found{{address, std::nullopt}};
  for (const CacheMap::Entry& entry : map_.dirty_from(address, kBlocksInAPass)) {
    found.emplace_hint(found.end(), entry.address, std::nullopt);
  }
  database_.scan_prefix(keys::prefix(keys::kSection), [&](auto /*key*/, std::string_view value) {
    const Section section = Section::decode(value);
    for_each_block(section.mapped, [&](uint32_t block) {
      const auto wanted = found.find(section.addresses[block]);
      if (wanted != found.end()) wanted->second = section.crcs[block];
    });
  });
  sums_ = std::move(found);
  return sums_[address];
}

}  // namespace tandem
