#include "objectstore/background/owner_sums.h"

#include <algorithm>

#include "kv/key_codec.h"
#include "objectstore/base/keys.h"
#include "objectstore/object/section.h"

namespace tandem {
namespace {

constexpr size_t kBlocksInAPass = size_t{1} << 21;
constexpr size_t kSectionsInAPage = 4096;

}  // namespace

bool OwnerSums::covers(Address address) const {
  return next_key_.empty() && std::ranges::binary_search(sums_, address, {}, &Sum::address);
}

void OwnerSums::read_a_page(Address first) {
  const std::string prefix = keys::prefix(keys::kSection);
  if (next_key_.empty()) {
    sums_.clear();
    for (const auto& entry : map_.dirty_from(first, kBlocksInAPass))
      sums_.push_back({entry.address});
    next_key_ = prefix;
  }
  size_t sections = 0;
  const auto visit = [&](std::string_view key, std::string_view value) {
    next_key_.assign(key) += '\0';
    ++sections;
    Section::decode(value).for_each_stored([&](Address address, uint32_t crc) {
      if (Sum* wanted = entry_of(address)) wanted->crc = crc;
    });
  };
  try {
    database_.scan(std::string(next_key_), kv::after_prefix(prefix), kSectionsInAPage, visit);
  } catch (const Error& error) {
    // The blocks that it has not found stay dirty, which loses nothing.
    health_.report(Severity::error, "cannot check the cache's older blocks: {}", error.what());
  }
  if (sections < kSectionsInAPage) next_key_.clear();
}

std::optional<uint32_t> OwnerSums::find(Address address) {
  const Sum* sum = entry_of(address);
  return sum ? sum->crc : std::nullopt;
}

void OwnerSums::clear() {
  sums_ = std::vector<Sum>();
  next_key_.clear();
}

OwnerSums::Sum* OwnerSums::entry_of(Address address) {
  const auto found = std::ranges::lower_bound(sums_, address, {}, &Sum::address);
  return found != sums_.end() && found->address == address ? &*found : nullptr;
}

}  // namespace tandem
