#include "tools/pool/crush_encoding.h"

#include <algorithm>

#include "kv/base/codec.h"
#include "kv/base/error.h"

namespace tandem::tools {
namespace {

constexpr uint32_t kCrushMagic = 0x10000;
constexpr uint32_t kMaxRules = 256;
constexpr size_t kTunableBytes = 23;
enum BucketAlgorithm : uint8_t { kUniform = 1, kList, kTree, kStraw, kStraw2 };

int32_t take_id(Decoder& in) { return static_cast<int32_t>(in.u32()); }
int32_t id_in_slot(uint32_t slot) { return -1 - static_cast<int32_t>(slot); }
uint32_t slot_of_bucket(int32_t id) { return -1 - id; }

void take_item_weights(Decoder& in, CrushEncoding::Bucket& bucket) {
  if (bucket.algorithm == kUniform) {
    const uint32_t weight = in.u32();
    for (CrushEncoding::Item& item : bucket.items) item.weight = weight;
  } else if (bucket.algorithm == kTree) {
    // The items are the odd nodes of the tree.
    for (size_t node = 0, nodes = in.u8(); node < nodes; ++node) {
      const uint32_t weight = in.u32();
      if (node % 2 == 1 && node / 2 < bucket.items.size()) bucket.items[node / 2].weight = weight;
    }
  } else {
    for (CrushEncoding::Item& item : bucket.items) {
      item.weight = in.u32();
      if (!bucket.is_straw2()) in.u32();  // A running sum, or the length of a straw.
    }
  }
}

CrushEncoding::Bucket take_bucket(Decoder& in, uint32_t algorithm) {
  in.require(algorithm >= kUniform && algorithm <= kStraw2, "a bucket's algorithm is unknown");
  const std::string_view before = in.rest();
  CrushEncoding::Bucket bucket{algorithm, static_cast<uint16_t>(in.u32())};
  in.u32();  // Its weight.
  for (uint32_t left = in.u32(); left > 0; --left) bucket.items.push_back({take_id(in), 0});
  take_item_weights(in, bucket);
  bucket.bytes = before.substr(0, before.size() - in.rest().size());
  return bucket;
}

std::map<int32_t, std::string> take_names(Decoder& in) {
  std::map<int32_t, std::string> names;
  for (uint32_t left = in.u32(); left > 0; --left) {
    const int32_t id = take_id(in);
    names[id] = in.raw(in.u32());
  }
  return names;
}

std::map<int32_t, int32_t> take_pairs(Decoder& in) {
  std::map<int32_t, int32_t> pairs;
  for (uint32_t left = in.u32(); left > 0; --left) {
    const int32_t key = take_id(in);
    pairs[key] = take_id(in);
  }
  return pairs;
}

std::vector<uint32_t> take_words(Decoder& in) {
  std::vector<uint32_t> words;
  for (uint32_t left = in.u32(); left > 0; --left) words.push_back(in.u32());
  return words;
}

void take_weight_sets(Decoder& in, CrushEncoding& map) {
  for (uint32_t pools = in.u32(); pools > 0; --pools) {
    auto& set = map.weight_sets[static_cast<int64_t>(in.u64())];
    for (uint32_t buckets = in.u32(); buckets > 0; --buckets) {
      CrushEncoding::Override& bucket = set[id_in_slot(in.u32())];
      for (uint32_t positions = in.u32(); positions > 0; --positions) {
        bucket.weights.push_back(take_words(in));
      }
      bucket.ids = take_words(in);
    }
  }
}

void put_names(Encoder& out, const std::map<int32_t, std::string>& names) {
  out.u32(names.size());
  for (const auto& [id, name] : names) {
    out.u32(id);
    out.u32(name.size());
    out.raw(name);
  }
}

void put_pairs(Encoder& out, const std::map<int32_t, int32_t>& pairs) {
  out.u32(pairs.size());
  for (const auto& [key, value] : pairs) {
    out.u32(key);
    out.u32(value);
  }
}

void put_words(Encoder& out, const std::vector<uint32_t>& words) {
  out.u32(words.size());
  for (const uint32_t word : words) out.u32(word);
}

void put_weight_sets(Encoder& out, const CrushEncoding& map) {
  out.u32(map.weight_sets.size());
  for (const auto& [pool, set] : map.weight_sets) {
    out.u64(pool);
    out.u32(set.size());
    for (auto bucket = set.rbegin(); bucket != set.rend(); ++bucket) {
      out.u32(slot_of_bucket(bucket->first));
      out.u32(bucket->second.weights.size());
      for (const auto& position : bucket->second.weights) put_words(out, position);
      put_words(out, bucket->second.ids);
    }
  }
}

template <typename Map>
void move_key(Map& map, int32_t from, int32_t to) {
  auto node = map.extract(from);
  if (!node) return;
  node.key() = to;
  map.insert(std::move(node));
}

}  // namespace

CrushEncoding::Bucket CrushEncoding::Bucket::straw2(uint16_t type, std::vector<Item> items) {
  Bucket bucket{kStraw2, type, std::move(items)};
  Encoder out(bucket.bytes);
  // The algorithm follows the type, and the hash after it is number 0.
  out.u32(type | uint32_t{kStraw2} << 16);
  out.u32(bucket.weight());
  out.u32(bucket.items.size());
  for (const Item& item : bucket.items) out.u32(item.id);
  for (const Item& item : bucket.items) out.u32(item.weight);
  return bucket;
}

bool CrushEncoding::Bucket::is_straw2() const { return algorithm == kStraw2; }

uint32_t CrushEncoding::Bucket::weight() const {
  uint32_t sum = 0;
  for (const Item& item : items) sum += item.weight;
  return sum;
}

CrushEncoding CrushEncoding::decode(std::string_view bytes) {
  Decoder in(bytes, "the CRUSH map");
  in.require(in.u32() == kCrushMagic, "it starts with another magic");
  CrushEncoding map{in.u32(), in.u32(), in.u32()};
  for (uint32_t slot = 0; slot < map.bucket_slots; ++slot) {
    const uint32_t algorithm = in.u32();
    if (algorithm == 0) continue;
    in.require(take_id(in) == id_in_slot(slot), "a bucket is out of place");
    map.buckets[id_in_slot(slot)] = take_bucket(in, algorithm);
  }
  for (uint32_t slot = 0; slot < map.rule_slots; ++slot) {
    if (in.u32() == 0) continue;
    uint32_t steps = in.u32();
    Rule& rule = map.rules[slot] = {in.u32()};
    for (; steps > 0; --steps) rule.steps.push_back({in.u32(), take_id(in), take_id(in)});
  }
  map.type_names = take_names(in);
  map.item_names = take_names(in);
  map.rule_names = take_names(in);
  map.tunables = in.raw(kTunableBytes);
  map.item_classes = take_pairs(in);
  map.class_names = take_names(in);
  for (uint32_t left = in.u32(); left > 0; --left) {
    const int32_t bucket = take_id(in);
    map.class_buckets[bucket] = take_pairs(in);
  }
  take_weight_sets(in, map);
  map.tail = in.rest();
  in.require(map.encode() == bytes, "it has a form that TandemStore does not know");
  return map;
}

std::string CrushEncoding::encode() const {
  std::string bytes;
  Encoder out(bytes);
  for (const uint32_t word : {kCrushMagic, bucket_slots, rule_slots, devices}) out.u32(word);
  for (uint32_t slot = 0; slot < bucket_slots; ++slot) {
    const auto bucket = buckets.find(id_in_slot(slot));
    out.u32(bucket == buckets.end() ? 0 : bucket->second.algorithm);
    if (bucket == buckets.end()) continue;
    out.u32(bucket->first);
    out.raw(bucket->second.bytes);
  }
  for (uint32_t slot = 0; slot < rule_slots; ++slot) {
    const auto rule = rules.find(slot);
    out.u32(rule != rules.end());
    if (rule == rules.end()) continue;
    out.u32(rule->second.steps.size());
    out.u32(rule->second.mask);
    for (const Step& step : rule->second.steps) {
      out.u32(step.op);
      out.u32(step.first);
      out.u32(step.second);
    }
  }
  put_names(out, type_names);
  put_names(out, item_names);
  put_names(out, rule_names);
  out.raw(tunables);
  put_pairs(out, item_classes);
  put_names(out, class_names);
  out.u32(class_buckets.size());
  for (const auto& [bucket, shadows] : class_buckets) {
    out.u32(bucket);
    put_pairs(out, shadows);
  }
  put_weight_sets(out, *this);
  out.raw(tail);
  return bytes;
}

void CrushEncoding::set_bucket(int32_t id, Bucket bucket) {
  TANDEM_ASSERT(id < 0);
  bucket_slots = std::max(bucket_slots, slot_of_bucket(id) + 1);
  buckets[id] = std::move(bucket);
}

uint32_t CrushEncoding::add_rule(const std::string& name) {
  uint32_t slot = 0;
  while (rules.contains(slot)) ++slot;
  if (slot >= kMaxRules) throw Error(ENOSPC, "the CRUSH map has {} rules already", kMaxRules);
  rule_slots = std::max(rule_slots, slot + 1);
  // Its bytes are its own number, the type of pool, and the least and the most copies.
  rules[slot].mask = slot | 1U << 8 | 1U << 16 | 10U << 24;
  rule_names[static_cast<int32_t>(slot)] = name;
  return slot;
}

void CrushEncoding::renumber_root(int32_t from, int32_t to) {
  TANDEM_ASSERT(buckets.contains(from) && to < 0 && !buckets.contains(to));
  bucket_slots = std::max(bucket_slots, slot_of_bucket(to) + 1);
  move_key(buckets, from, to);
  move_key(item_names, from, to);
  move_key(class_buckets, from, to);
  for (auto& [pool, set] : weight_sets) move_key(set, from, to);
  for (auto& [slot, rule] : rules) {
    for (Step& step : rule.steps) {
      if (step.op == kTake && step.first == from) step.first = to;
    }
  }
}

}  // namespace tandem::tools
