#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "kv/database.h"
#include "objectstore/addresses.h"

namespace tandem {

// How many owners each block has beyond its first. Only clones make that more than 0.
// An instance is one thread's view of the stored table, with its own changes.
class ShareTable {
 public:
  static constexpr uint64_t kPageBlocks = 32;
  using Page = std::array<uint32_t, kPageBlocks>;

  explicit ShareTable(const kv::Database& database) : database_(database) {}

  uint32_t extra_owners(Address address) { return page_of(address).counts[index_of(address)]; }
  // Reads these pages together.
  void load(const std::vector<uint64_t>& numbers);
  void set_extra_owners(Address address, uint32_t count);
  void save(kv::Batch& batch) const;

  static std::string encode_page(const Page& page);
  static Page decode_page(std::string_view bytes);

 private:
  struct Loaded {
    Page stored;
    Page counts;
  };

  static size_t index_of(Address address) { return address.value % kPageBlocks; }
  Loaded& page_of(Address address);

  const kv::Database& database_;
  std::map<uint64_t, Loaded> pages_;
};

}  // namespace tandem
