#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace tandem::kv {

// Says after a crash which of a row of units may be dirty, and never calls a dirty one clean.
// This is MapperX's adaptive bit-tree.
//
// Memory knows each unit exactly. What is stored is an *image* of the tree's dirty leaves, each of
// which stands for a range of units, so only the first write under a leaf needs a new image. Leaves
// are merged where images are too frequent, and split where they are rare.
//
// It does no I/O: the user stores the images, in order and each atomically. Not thread-safe.
class BitTree {
 public:
  struct Range {
    uint64_t first = 0;
    uint64_t count = 0;

    uint64_t end() const { return first + count; }
    bool operator==(const Range&) const = default;
  };

  // `share` is the paper's β: images for each write. Merging keeps the dirty leaves within
  // `max_covered` units, and one leaf within a sixteenth of that.
  BitTree(uint64_t units, double share, uint64_t max_covered = UINT64_MAX);

  void set_share(double share) { share_ = share; }

  // Makes each unit a leaf. By default the tree starts with the largest.
  void split_all();

  // For each write. Returns the number of the image that must be durable before it.
  uint64_t set(uint64_t unit);
  // Whether set() would stay within `max_covered`.
  bool can_set(uint64_t unit) const;
  void clear(uint64_t unit);
  // Merges or splits leaves, if there have been enough writes to judge by.
  void adjust();
  // The same, but it does not wait once a period has had far too many images.
  void adjust_soon();

  // The dirty leaves, ascending.
  std::vector<Range> covered() const;
  // Makes the next image. The first has the number 1.
  std::string make_image();
  // One that no write waits for, and that does not count against the share.
  std::string make_spare_image();
  uint64_t images() const { return images_; }
  // Whether the last image differs from what the next would be.
  bool image_is_stale() const { return draw() != image_; }

  // The dirty leaves of an image, ascending. Throws if it is not one of that many units.
  static std::vector<Range> decode(std::string_view image, uint64_t units);

 private:
  // Level 0 has a node for each unit, and the last level is the root.
  struct Id {
    uint32_t level;
    uint64_t index;

    auto operator<=>(const Id&) const = default;
  };
  struct Node {
    uint8_t dirty : 3 = 0;    // Children that are; on level 0, the unit itself.
    uint8_t split : 1 = 0;    // Below a leaf, none is.
    uint8_t written : 1 = 0;  // In this period. Kept for the leaves and those above.
  };

  Node& node(Id id) { return levels_[id.level][id.index]; }
  const Node& node(Id id) const { return levels_[id.level][id.index]; }
  Id root() const { return {static_cast<uint32_t>(levels_.size() - 1), 0}; }
  Id leaf_of(uint64_t unit) const;
  Range range_of(Id id) const;
  uint64_t bit_of(Id id) const;
  bool in_image(uint64_t unit) const;
  std::string draw() const;
  template <typename Visit>
  void walk(Id id, const Visit& visit) const;
  void end_period();
  void recount();
  void merge_costliest(uint64_t excess_images);
  void split_cheapest();

  const uint64_t units_;
  double share_;
  const uint64_t max_covered_;
  uint32_t max_leaf_level_ = 0;
  std::vector<std::vector<Node>> levels_;
  uint64_t covered_ = 0;
  std::string image_;
  uint64_t images_ = 0;

  uint64_t period_writes_ = 0;
  uint64_t period_images_ = 0;
  std::map<Id, uint64_t> period_costs_;  // Writes under a leaf that needed a new image.
};

}  // namespace tandem::kv
