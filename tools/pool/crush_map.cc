#include "tools/pool/crush_map.h"

#include "kv/base/codec.h"

namespace tandem::tools {
namespace {

size_t weight_set_bytes(const Json& dump) {
  size_t words = 1;
  for (const Json& set : dump.at("choose_args")) {
    words += 3;
    for (const Json& bucket : set) {
      words += 3 + bucket.value("ids", Json::array()).size();
      for (const Json& position : bucket.value("weight_set", Json::array()))
        words += 1 + position.size();
    }
  }
  return 4 * words;
}

// The weight sets end the encoding, but for two tunables once all monitors are of Ceph 19 or later.
std::string tail_of(std::string_view bytes, const Json& dump) {
  const Json& tunables = dump.at("tunables");
  if (!tunables.contains("msr_descents")) return {};
  std::string tail;
  Encoder out(tail);
  out.u32(tunables.at("msr_descents"));
  out.u32(tunables.at("msr_collision_tries"));
  return bytes.ends_with(tail) ? tail : std::string();
}

std::vector<uint32_t> decode_words(Decoder& in) {
  std::vector<uint32_t> words;
  for (uint32_t left = in.u32(); left > 0; --left) words.push_back(in.u32());
  return words;
}

void encode_words(Encoder& out, const std::vector<uint32_t>& words) {
  out.u32(words.size());
  for (const uint32_t word : words) out.u32(word);
}

}  // namespace

CrushMap::CrushMap(Connection& cluster)
    : cluster_(cluster),
      version_(cluster.ask_monitor({{"prefix", "osd dump"}}).at("crush_version")),
      dump_(cluster.ask_monitor({{"prefix", "osd crush dump"}})) {
  std::string bytes = cluster.ask_monitor_raw({{"prefix", "osd getcrushmap"}});
  tail_ = tail_of(bytes, dump_);
  bytes.resize(bytes.size() - tail_.size());
  head_ = bytes.substr(0, bytes.size() - weight_set_bytes(dump_));
  Decoder in(std::string_view(bytes).substr(head_.size()), "the CRUSH map");
  in.require(in.u32() == dump_.at("choose_args").size(), "it differs from its dump");
  for (size_t left = dump_.at("choose_args").size(); left > 0; --left) {
    auto& set = sets_[static_cast<int64_t>(in.u64())];
    for (uint32_t buckets = in.u32(); buckets > 0; --buckets) {
      Override& bucket = set[in.u32()];
      for (uint32_t positions = in.u32(); positions > 0; --positions)
        bucket.weights.push_back(decode_words(in));
      bucket.ids = decode_words(in);
    }
  }
  in.finish();
}

std::string CrushMap::rule_name(int rule) const {
  for (const Json& one : dump_.at("rules")) {
    if (one.at("rule_id") == rule) return one.at("rule_name");
  }
  return {};
}

CrushMap::Weights CrushMap::weights(int64_t pool, int bucket) const {
  const auto set = sets_.find(pool);
  if (set == sets_.end() || !set->second.contains(-1 - bucket)) return {};
  return set->second.at(-1 - bucket).weights;
}

void CrushMap::set_weights(int64_t pool, int bucket, Weights weights) {
  sets_[pool][-1 - bucket].weights = std::move(weights);
}

void CrushMap::store() const {
  std::string bytes = head_;
  Encoder out(bytes);
  out.u32(sets_.size());
  for (const auto& [pool, set] : sets_) {
    out.u64(pool);
    out.u32(set.size());
    for (const auto& [index, bucket] : set) {
      out.u32(index);
      out.u32(bucket.weights.size());
      for (const auto& position : bucket.weights) encode_words(out, position);
      encode_words(out, bucket.ids);
    }
  }
  out.raw(tail_);
  cluster_.ask_monitor_raw({{"prefix", "osd setcrushmap"}, {"prior_version", version_}}, bytes);
}

}  // namespace tandem::tools
