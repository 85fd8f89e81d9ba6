#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace tandem::tools {

// A CRUSH map in Ceph's binary form, taken apart as far as we change it. crushtool's text would
// round every weight in the map.
struct CrushEncoding {
  // For each position of a PG, the weight of each of a bucket's items, in 16.16 fixed point.
  using Weights = std::vector<std::vector<uint32_t>>;
  struct Override {
    Weights weights;
    std::vector<uint32_t> ids;
  };
  enum Op : uint32_t { kTake = 1, kEmit = 4, kChooseLeaves = 6, kSetTries = 8 };
  struct Step {
    uint32_t op;
    int32_t first = 0;
    int32_t second = 0;
    bool operator==(const Step&) const = default;
  };
  struct Rule {
    uint32_t mask;
    std::vector<Step> steps;
  };
  struct Item {
    int32_t id;
    uint32_t weight;
  };
  struct Bucket {
    static Bucket straw2(uint16_t type, std::vector<Item> items);
    // Only such a bucket heeds a weight set.
    bool is_straw2() const;
    uint32_t weight() const;

    uint32_t algorithm = 0;
    uint16_t type = 0;
    std::vector<Item> items;
    std::string bytes;  // All after its id, from which the type and the items were read.
  };

  static CrushEncoding decode(std::string_view bytes);
  std::string encode() const;

  void set_bucket(int32_t id, Bucket bucket);
  // Returns the number of the new rule, which is for replicated pools and has no steps.
  uint32_t add_rule(const std::string& name);
  // For a bucket that is in no other. No data moves, since CRUSH hashes only the ids of items.
  void renumber_root(int32_t from, int32_t to);

  uint32_t bucket_slots = 0;
  uint32_t rule_slots = 0;
  uint32_t devices = 0;
  std::map<int32_t, Bucket> buckets;
  std::map<uint32_t, Rule> rules;
  std::map<int32_t, std::string> type_names;
  std::map<int32_t, std::string> item_names;
  std::map<int32_t, std::string> rule_names;
  std::string tunables;
  std::map<int32_t, int32_t> item_classes;
  std::map<int32_t, std::string> class_names;
  std::map<int32_t, std::map<int32_t, int32_t>> class_buckets;  // By bucket, then by class.
  std::map<int64_t, std::map<int32_t, Override>> weight_sets;   // By pool, then by bucket.
  std::string tail;  // What releases from Ceph 19 on add.
};

}  // namespace tandem::tools
