#include "objectstore/background/band_contents.h"

#include <algorithm>
#include <utility>

#include "objectstore/object/owner_index.h"

namespace tandem {
namespace {

constexpr size_t kMaxSectionsInAMove = 1024;

}  // namespace

BandContents::BandContents(kv::Database& database, uint64_t band, Extent extent,
                           uint64_t memory_bytes)
    : database_(database),
      band_(band),
      end_(extent.end()),
      most_ownerships_(memory_bytes / sizeof(Ownership)),
      known_end_(extent.start) {}

std::optional<BandContents::Stretch> BandContents::next(uint64_t most_blocks) {
  if (ownerships_.empty() && known_end_ < end_) look_further();
  if (ownerships_.empty()) return std::nullopt;
  Stretch stretch{{ownerships_.back().address, 0}};
  for (uint64_t blocks = 0; !ownerships_.empty(); ownerships_.pop_back()) {
    const auto [address, section] = ownerships_.back();
    if (address >= stretch.extent.end()) {
      if (blocks++ == most_blocks || stretch.sections.size() >= kMaxSectionsInAMove) break;
      stretch.extent.count = address - stretch.extent.start + 1;
    }
    stretch.sections.insert(section);
  }
  return stretch;
}

void BandContents::look_further() {
  const Address start = std::exchange(known_end_, end_);
  size_t bound = most_ownerships_;
  OwnerIndex::for_each_section_in(database_, band_, [&](keys::Part section) {
    const auto bytes = database_.get(keys::part(keys::kSection, section));
    if (!bytes) return;
    Section::decode(*bytes).for_each_stored([&](Address address, uint32_t /*crc*/) {
      if (address >= start && address < known_end_) ownerships_.push_back({address, section});
    });
    if (ownerships_.size() <= bound) return;
    keep_the_first_half();
    // One block alone may have more owners.
    bound = std::max(most_ownerships_, 2 * ownerships_.size());
  });
  std::ranges::sort(ownerships_, std::greater{}, &Ownership::address);
}

void BandContents::keep_the_first_half() {
  const auto middle = ownerships_.begin() + std::ssize(ownerships_) / 2;
  std::ranges::nth_element(ownerships_, middle, {}, &Ownership::address);
  known_end_ = middle->address + 1;
  std::erase_if(ownerships_, [&](const Ownership& one) { return one.address >= known_end_; });
}

}  // namespace tandem
