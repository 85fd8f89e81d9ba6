#include "kv/bit_tree.h"

#include <algorithm>
#include <optional>

#include "kv/base/codec.h"
#include "kv/base/units.h"

namespace tandem::kv {
namespace {

constexpr uint8_t kImageVersion = 1;
constexpr uint64_t kDegree = 4;
// The paper's period is a second, in which a slow disk writes too little to judge a share of 0.001.
// Here it is as many writes as may have this many images.
constexpr double kImagesInAPeriod = 8;

constexpr uint64_t span_of(uint32_t level) { return uint64_t{1} << (2 * level); }

uint32_t top_level(uint64_t units) {
  uint32_t level = 0;
  while (span_of(level) < units) ++level;
  return level;
}

// An image has a bit for each node of the complete tree, breadth first.
uint64_t bits_above(uint32_t level, uint64_t units) {
  uint64_t bits = 0;
  for (uint32_t above = top_level(units); above > level; --above) {
    bits += divide_up(units, span_of(above));
  }
  return bits;
}

uint64_t image_bytes(uint64_t units) { return divide_up(bits_above(0, units) + units, 8); }

bool test_bit(std::string_view bits, uint64_t bit) { return (bits[bit / 8] >> bit % 8 & 1) != 0; }

BitTree::Range range_in(uint32_t level, uint64_t index, uint64_t units) {
  const uint64_t first = index * span_of(level);
  return {first, std::min(span_of(level), units - first)};
}

}  // namespace

BitTree::BitTree(uint64_t units, double share, uint64_t max_covered)
    : units_(units), share_(share), max_covered_(max_covered), image_(image_bytes(units), '\0') {
  TANDEM_ASSERT(units > 0 && share > 0);
  for (uint32_t level = 0; level <= top_level(units); ++level) {
    if (span_of(level) <= max_covered / 16) max_leaf_level_ = level;
    levels_.emplace_back(divide_up(units, span_of(level)), Node{.split = level > max_leaf_level_});
  }
}

void BitTree::split_all() {
  for (size_t level = 1; level < levels_.size(); ++level) {
    for (Node& inner : levels_[level]) inner.split = 1;
  }
  recount();
}

uint64_t BitTree::set(uint64_t unit) {
  const Id leaf = leaf_of(unit);
  if (node(leaf).dirty == 0) covered_ += range_of(leaf).count;
  if (levels_[0][unit].dirty == 0) {
    for (uint32_t level = 0; level < levels_.size(); ++level) {
      if (node({level, unit / span_of(level)}).dirty++ > 0) break;
    }
  }
  for (uint32_t level = leaf.level; level < levels_.size(); ++level) {
    node({level, unit / span_of(level)}).written = 1;
  }
  ++period_writes_;
  if (in_image(unit)) return images_;
  ++period_costs_[leaf];
  return images_ + 1;
}

bool BitTree::can_set(uint64_t unit) const {
  const Id leaf = leaf_of(unit);
  return node(leaf).dirty > 0 || covered_ + range_of(leaf).count <= max_covered_;
}

void BitTree::clear(uint64_t unit) {
  if (levels_[0][unit].dirty == 0) return;
  for (uint32_t level = 0; level < levels_.size(); ++level) {
    if (--node({level, unit / span_of(level)}).dirty > 0) break;
  }
  if (const Id leaf = leaf_of(unit); node(leaf).dirty == 0) covered_ -= range_of(leaf).count;
}

// Depth first through the leaves and the nodes above them, as far as `visit` returns true.
template <typename Visit>
void BitTree::walk(Id id, const Visit& visit) const {
  const bool split = node(id).split;
  if (!visit(id) || !split) return;
  const uint64_t end = std::min((id.index + 1) * kDegree, levels_[id.level - 1].size());
  for (uint64_t child = id.index * kDegree; child < end; ++child)
    walk({id.level - 1, child}, visit);
}

void BitTree::adjust() {
  if (share_ * static_cast<double>(period_writes_) >= kImagesInAPeriod) end_period();
}

void BitTree::adjust_soon() {
  static_cast<double>(period_images_) >= 2 * kImagesInAPeriod ? end_period() : adjust();
}

void BitTree::end_period() {
  const double allowed = share_ * static_cast<double>(period_writes_);
  // The gap between the two keeps the average under the share.
  const auto aim = static_cast<uint64_t>(allowed / 2);
  if (static_cast<double>(period_images_) >= allowed) merge_costliest(period_images_ - aim);
  if (period_images_ < aim) split_cheapest();

  walk(root(), [this](Id id) {
    const bool written = node(id).written;
    node(id).written = 0;
    return written;
  });
  period_writes_ = period_images_ = 0;
  period_costs_.clear();
}

// The paper merges one parent in a period, which takes hours when the workload spreads out.
void BitTree::merge_costliest(uint64_t excess_images) {
  std::map<Id, uint64_t> costs;
  for (const auto& [leaf, cost] : period_costs_) {
    if (leaf.level < max_leaf_level_) costs[{leaf.level + 1, leaf.index / kDegree}] += cost;
  }
  std::vector<std::pair<Id, uint64_t>> parents(costs.begin(), costs.end());
  // One image may have served many writes.
  uint64_t all_costs = 0;
  for (const auto& [leaf, cost] : period_costs_) all_costs += cost;
  excess_images *= std::max<uint64_t>(all_costs / std::max<uint64_t>(period_images_, 1), 1);
  std::ranges::stable_sort(parents, std::greater{}, &std::pair<Id, uint64_t>::second);
  for (const auto& [parent, cost] : parents) {
    if (excess_images == 0) break;
    const bool fits = node(parent).dirty == 0 || covered_ + span_of(parent.level) <= max_covered_;
    if (!node(parent).split || !fits) continue;
    walk(parent, [this](Id id) {
      node(id).split = node(id).written = 0;
      return true;
    });
    if (max_covered_ != UINT64_MAX) recount();
    excess_images = minus(excess_images, cost);
  }
  recount();
}

// Only a leaf in use is split: a finer clean one would save recovery nothing.
void BitTree::split_cheapest() {
  std::optional<std::pair<uint64_t, Id>> best;
  walk(root(), [&](Id id) {
    if (node(id).dirty == 0 && !node(id).written) return false;
    if (node(id).split || id.level == 0) return true;
    const auto found = period_costs_.find(id);
    const uint64_t cost = found == period_costs_.end() ? 0 : found->second;
    if (!best || cost < best->first || (cost == best->first && id.level > best->second.level)) {
      best = {cost, id};
    }
    return true;
  });
  if (!best) return;
  node(best->second).split = 1;
  recount();
}

void BitTree::recount() {
  covered_ = 0;
  for (const Range& range : covered()) covered_ += range.count;
}

std::vector<BitTree::Range> BitTree::covered() const {
  std::vector<Range> ranges;
  walk(root(), [&](Id id) {
    if (node(id).dirty > 0 && !node(id).split) ranges.push_back(range_of(id));
    return node(id).dirty > 0;
  });
  return ranges;
}

std::string BitTree::draw() const {
  std::string bits(image_.size(), '\0');
  walk(root(), [&](Id id) {
    if (node(id).dirty > 0 && !node(id).split) {
      const uint64_t bit = bit_of(id);
      bits[bit / 8] = static_cast<char>(bits[bit / 8] | 1 << bit % 8);
    }
    return node(id).dirty > 0;
  });
  return bits;
}

std::string BitTree::make_image() {
  image_ = draw();
  ++images_;
  ++period_images_;
  std::string bytes;
  Encoder out(bytes);
  out.u8(kImageVersion);
  out.u64(units_);
  out.raw(image_);
  return bytes;
}

std::string BitTree::make_spare_image() {
  std::string bytes = make_image();
  --period_images_;
  return bytes;
}

std::vector<BitTree::Range> BitTree::decode(std::string_view image, uint64_t units) {
  Decoder in(image, "the bit-tree");
  in.version(kImageVersion);
  in.require(in.u64() == units, "it is of another size");
  const std::string_view bits = in.raw(image_bytes(units));
  in.finish();
  std::vector<Range> ranges;
  for (uint32_t level = 0; level <= top_level(units); ++level) {
    const uint64_t first_bit = bits_above(level, units);
    for (uint64_t index = 0; index < divide_up(units, span_of(level)); ++index) {
      if (test_bit(bits, first_bit + index)) ranges.push_back(range_in(level, index, units));
    }
  }
  std::ranges::sort(ranges, {}, &Range::first);
  const auto overlap = [](const Range& a, const Range& b) { return a.end() > b.first; };
  in.require(std::ranges::adjacent_find(ranges, overlap) == ranges.end(), "a leaf has children");
  return ranges;
}

BitTree::Id BitTree::leaf_of(uint64_t unit) const {
  Id id = root();
  while (node(id).split) id = {id.level - 1, unit / span_of(id.level - 1)};
  return id;
}

BitTree::Range BitTree::range_of(Id id) const { return range_in(id.level, id.index, units_); }

uint64_t BitTree::bit_of(Id id) const { return bits_above(id.level, units_) + id.index; }

bool BitTree::in_image(uint64_t unit) const {
  for (uint32_t level = 0; level <= max_leaf_level_; ++level) {
    if (test_bit(image_, bit_of({level, unit / span_of(level)}))) return true;
  }
  return false;
}

}  // namespace tandem::kv
