#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string_view>

#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// Builds one of Ceph's transactions from our declarations, for probes and tests.
class TransactionWriter {
 public:
  uint32_t index_of(const coll_t& collection) {
    return built.collections.emplace(collection, built.collections.size()).first->second;
  }
  uint32_t index_of(const ghobject_t& object) {
    return built.objects.emplace(object, built.objects.size()).first->second;
  }

  // `count` is that of a map or a set; each of `blobs` follows it with its length.
  void add(const ceph::os::OpRecord& op, std::initializer_list<std::string_view> blobs = {},
           std::optional<uint32_t> count = {}) {
    built.ops.append(reinterpret_cast<const char*>(&op), sizeof op);
    ++built.op_count;
    if (count) append_u32(*count);
    for (const std::string_view blob : blobs) {
      append_u32(blob.size());
      built.payloads.append(blob);
    }
  }

  ceph::os::Transaction built;

 private:
  void append_u32(uint32_t value) {
    built.payloads.append(reinterpret_cast<const char*>(&value), sizeof value);
  }
};

}  // namespace tandem::glue
