#include "objectstore/object/region_layout.h"

#include <algorithm>
#include <boost/container/flat_map.hpp>

#include "objectstore/space/zone_allocator.h"

namespace tandem {
namespace {

// A reader passes over a gap of up to so many blocks.
constexpr uint64_t kMaxGapInAPiece = 32;

uint32_t expected_blocks_of(const Onode& onode, uint32_t region) {
  const uint64_t bytes = std::max(onode.size, onode.hint.object_bytes);
  return divide_up(intersect({0, bytes}, region_range(region)).length, kBlockBytes);
}

}  // namespace

RegionLayout::RegionLayout(BlockMap& map, const Onode& onode, uint32_t region,
                           const RegionBlocks& ignored)
    : RegionLayout(expected_blocks_of(onode, region)) {
  for (const auto& [index, loaded] : map.within(region_range(region))) add(index, loaded.section);
  mapped_ &= ~ignored;
  maybe_shared_ &= ~ignored;
  // A write that makes the object longer has not changed its size yet.
  for_each_number(ignored, [this](uint32_t number) {
    expected_blocks_ = std::max(expected_blocks_, number + 1);
  });
  find_home();
}

bool RegionLayout::is_sparse(const Onode& onode, uint32_t region) {
  return onode.data_blocks <= kMaxPieces &&
         !is_dense(onode.data_blocks, expected_blocks_of(onode, region));
}

RegionLayout RegionLayout::of_loaded(const BlockMap& map, const Onode& onode, uint32_t region) {
  RegionLayout layout(expected_blocks_of(onode, region));
  for (const auto& [index, loaded] : map.loaded()) {
    if (index / kRegionSections == region) layout.add(index, loaded.section);
  }
  layout.find_home();
  return layout;
}

void RegionLayout::add(uint32_t index, const Section& section) {
  const uint32_t first = index % kRegionSections * kSectionBlocks;
  std::ranges::copy(section.addresses, addresses_.begin() + first);
  mapped_ |= RegionBlocks(section.mapped) << first;
  if (section.shared != 0) maybe_shared_ |= RegionBlocks(section.shared) << first;
}

void RegionLayout::move(const RegionBlocks& blocks, const Extents& places) {
  TANDEM_ASSERT(count_blocks(places) == blocks.count());
  if (places.empty()) return;
  auto place = places.begin();
  uint64_t used = 0;
  for_each_number(blocks, [&](uint32_t number) {
    if (used == place->count) {
      ++place;
      used = 0;
    }
    addresses_[number] = place->start + used++;
  });
  mapped_ |= blocks;
  maybe_shared_ &= ~blocks;
  find_home();
}

// Each block votes for the home that it would be at. A few blocks that were packed among others
// agree on one too, so a home needs many votes, or must be a zone.
void RegionLayout::find_home() {
  boost::container::flat_map<Address, uint32_t> votes;
  auto last = votes.end();
  for_each_number(mapped_, [&](uint32_t number) {
    const Address origin = addresses_[number] - number;
    if (last == votes.end() || last->first != origin) last = votes.try_emplace(origin, 0).first;
    ++last->second;
  });
  home_.reset();
  uint32_t most = 0;
  for (const auto& [origin, count] : votes) {
    if (count <= most || (origin.value % kZoneBlocks != 0 && !is_dense(count))) continue;
    home_ = origin;
    most = count;
  }
  strays_ = mapped_;
  if (!home_) return;
  for_each_number(mapped_, [this](uint32_t number) {
    if (addresses_[number] == *home_ + number) strays_.reset(number);
  });
}

size_t RegionLayout::count_pieces(const RegionBlocks& blocks) const {
  std::vector<Address> places;
  for_each_number(blocks, [&](uint32_t number) { places.push_back(addresses_[number]); });
  std::ranges::sort(places);
  size_t pieces = 0;
  for (size_t i = 0; i < places.size(); ++i) {
    pieces += i == 0 || places[i] - places[i - 1] > kMaxGapInAPiece + 1;
  }
  return pieces;
}

bool RegionLayout::needs_cleaning() const {
  if (strays_.none()) return false;
  return home_ || pieces() > (is_dense(mapped_.count()) ? 1 : kMaxPieces);
}

}  // namespace tandem
