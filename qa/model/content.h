#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "objectstore/store.h"

namespace tandem::model {

// An object's data, as slices of the payloads written to it, so that a copy is cheap.
class Content {
 public:
  uint64_t size() const { return size_; }

  void write(uint64_t offset, std::string bytes);
  void zero(ByteRange range);
  void truncate(uint64_t size);
  // `source` may be this.
  void copy(const Content& source, ByteRange range, uint64_t offset);

  // Clipped to the size.
  std::string read(ByteRange range) const;
  // Whether the data at `offset` is `bytes`, without the copy that read() makes.
  bool matches(uint64_t offset, std::string_view bytes) const;
  // What is not a hole, to the byte: ascending and merged.
  std::vector<ByteRange> data_ranges() const;
  uint64_t data_bytes() const;

 private:
  struct Slice {
    std::shared_ptr<const std::string> payload;
    std::string_view bytes;
  };
  using Slices = std::map<uint64_t, Slice>;  // By offset; they never overlap.

  Slices slices_in(ByteRange range) const;
  void cut_at(uint64_t offset);

  uint64_t size_ = 0;
  Slices slices_;
};

}  // namespace tandem::model
