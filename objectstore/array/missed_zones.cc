#include "objectstore/array/missed_zones.h"

namespace tandem {
namespace {

// Keeps an image within three blocks.
constexpr uint64_t kMaxUnits = 65536;

}  // namespace

MissedZones::MissedZones(Roster& roster, double share, Counters& counters)
    : zones_(roster.geometry.zones()),
      unit_zones_(divide_up(zones_, kMaxUnits)),
      share_(share),
      counters_(counters),
      record_(roster, kBitTreePlace) {
  reset();
  const uint64_t units = divide_up(zones_, unit_zones_);
  std::vector<kv::BitTree::Range> marked{{0, units}};
  try {
    marked = kv::BitTree::decode(record_.load().value_or(""), units);
  } catch (const Error&) {
    stale_ = true;  // There is none, or the array has grown.
  }
  for (const kv::BitTree::Range& range : marked) {
    for (uint64_t unit = range.first; unit < range.end(); ++unit) tree_->set(unit);
  }
}

// Nothing is cleaned while a member is away, so the leaves start small.
void MissedZones::reset() {
  tree_.emplace(divide_up(zones_, unit_zones_), share_);
  tree_->split_all();
}

void MissedZones::add(const std::set<uint64_t>& zones) {
  for (const uint64_t zone : zones) stale_ |= tree_->set(zone / unit_zones_) > tree_->images();
  tree_->adjust();
  if (stale_) store();
}

void MissedZones::clear() {
  if (!stale_ && tree_->covered().empty()) return;
  reset();
  store();
}

void MissedZones::store() {
  stale_ = true;
  record_.store(tree_->make_image());
  stale_ = false;
  ++counters_.bit_tree_writes;
}

std::vector<kv::BitTree::Range> MissedZones::ranges() const {
  std::vector<kv::BitTree::Range> ranges = tree_->covered();
  for (kv::BitTree::Range& range : ranges) {
    const uint64_t first = range.first * unit_zones_;
    range = {first, std::min(range.count * unit_zones_, zones_ - first)};
  }
  return ranges;
}

}  // namespace tandem
