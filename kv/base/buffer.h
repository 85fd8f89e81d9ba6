#pragma once

#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <span>
#include <string_view>

#include "kv/base/units.h"

namespace tandem {

// Uninitialised memory that is aligned for direct I/O.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(size_t size) : size_(size) {
    void* memory = nullptr;
    if (posix_memalign(&memory, kBlockBytes, size) != 0) throw std::bad_alloc();
    data_.reset(static_cast<char*>(memory));
  }

  static Buffer zeros(size_t size) {
    Buffer buffer(size);
    std::memset(buffer.data(), 0, size);
    return buffer;
  }

  // `bytes`, then zeros up to a multiple of `unit`.
  static Buffer padded(std::string_view bytes, size_t unit) {
    Buffer buffer(round_up(bytes.size(), unit));
    bytes.copy(buffer.data(), bytes.size());
    std::memset(buffer.data() + bytes.size(), 0, buffer.size() - bytes.size());
    return buffer;
  }

  char* data() const { return data_.get(); }
  size_t size() const { return size_; }
  std::span<char> span() const { return {data(), size_}; }
  std::string_view view() const { return {data(), size_}; }

 private:
  struct Free {
    void operator()(char* memory) const { std::free(memory); }
  };

  std::unique_ptr<char, Free> data_;
  size_t size_ = 0;
};

inline bool is_block_aligned(const char* memory) {
  return reinterpret_cast<uintptr_t>(memory) % kBlockBytes == 0;
}

}  // namespace tandem
