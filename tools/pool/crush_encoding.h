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
  struct Step {
    uint32_t op;
    int32_t first;
    int32_t second;
  };
  struct Rule {
    uint32_t mask;
    std::vector<Step> steps;
  };
  struct Bucket {
    uint32_t algorithm;
    std::string rest;  // All after its id.
  };

  static CrushEncoding decode(std::string_view bytes);
  std::string encode() const;

  // For a bucket that is in no other. No data moves, since CRUSH hashes only the ids of items.
  void renumber_root(int32_t from, int32_t to);

  uint32_t bucket_slots = 0;
  uint32_t rule_slots = 0;
  uint32_t devices = 0;
  std::map<int32_t, Bucket> buckets;
  std::map<uint32_t, Rule> rules;
  std::map<int32_t, std::string> type_names;
  std::map<int32_t, std::string> item_names;
  std::string middle;                                           // Rule names, tunables and classes.
  std::map<int32_t, std::map<int32_t, int32_t>> class_buckets;  // By bucket, then by class.
  std::map<int64_t, std::map<int32_t, Override>> weight_sets;   // By pool, then by bucket.
  std::string tail;  // What releases from Ceph 19 on add.
};

}  // namespace tandem::tools
