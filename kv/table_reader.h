#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <string>

#include "kv/file_store.h"

namespace tandem::kv {

// Reads a file that no longer changes, and reads ahead where one read continues another. On an
// HDD, a client's stream would otherwise seek for each block of its objects' maps. Thread-safe.
class TableReader {
 public:
  // The memory of all readers: what the last few have read ahead.
  class Windows {
   public:
    // With 0, nothing is read ahead.
    explicit Windows(uint64_t bytes_each) : bytes_each_(bytes_each) {}

   private:
    friend class TableReader;
    void keep(std::shared_ptr<const std::string> window);

    const uint64_t bytes_each_;
    std::mutex mutex_;
    std::deque<std::shared_ptr<const std::string>> kept_;  // Guarded by mutex_.
  };

  TableReader(std::shared_ptr<FileStore::File> file, Windows& windows)
      : file_(std::move(file)), windows_(windows) {}

  // As FileStore::File::read.
  size_t read(uint64_t offset, size_t length, char* out);

 private:
  bool read_from_window(uint64_t offset, size_t length, char* out);

  const std::shared_ptr<FileStore::File> file_;
  Windows& windows_;
  std::mutex mutex_;  // Held while reading ahead, so that it is done once. Guards all below.
  uint64_t last_end_ = UINT64_MAX;
  uint64_t window_offset_ = 0;
  std::weak_ptr<const std::string> window_;
};

}  // namespace tandem::kv
