#pragma once

#include <sys/mman.h>

#include <cerrno>
#include <cstddef>

#include "kv/base/error.h"

namespace tandem {

// Zeros for a cache. They take memory only once they are touched.
class MappedMemory {
 public:
  explicit MappedMemory(size_t size)
      : data_(mmap(nullptr, size, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)),
        size_(size) {
    if (data_ == MAP_FAILED) throw system_error(errno, "cannot map memory for a cache");
    // A fault for each small page costs more than filling it. Only advice, so it may fail.
    madvise(data_, size_, MADV_HUGEPAGE);
  }
  ~MappedMemory() { munmap(data_, size_); }
  MappedMemory(const MappedMemory&) = delete;
  MappedMemory& operator=(const MappedMemory&) = delete;

  char* data() const { return static_cast<char*>(data_); }
  size_t size() const { return size_; }

 private:
  void* const data_;
  const size_t size_;
};

}  // namespace tandem
