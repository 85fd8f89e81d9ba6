#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <vector>

#include "kv/base/buffer.h"
#include "kv/file_table.h"
#include "kv/storage.h"

namespace tandem::kv {

// A flat directory of append-only files on raw extents.
//
// Nothing is durable until commit(), which stores all names and published contents at once. A
// crash therefore looks to RocksDB like a killed process. No committed block is ever overwritten.
// Thread-safe. Files and writers must not outlive the store.
class FileStore {
 public:
  class File {
   public:
    File(FileStore& store, std::string name, FileLayout layout);
    ~File();
    uint64_t size() const;
    // Returns how many bytes there were. The caller checks them.
    size_t read(uint64_t offset, size_t length, char* out) const;
    // Checked against the file's checksum.
    std::string read_all() const;

   private:
    friend class FileStore;
    FileStore& store_;
    const std::string name_;           // The first one, for messages.
    mutable std::shared_mutex mutex_;  // Shared while the blocks are being read.
    FileLayout layout_;                // Changed under mutex_ and the store's mutex_ together.
  };

  // For one thread at a time.
  class Writer {
   public:
    explicit Writer(std::shared_ptr<File> file) : file_(std::move(file)) {}
    ~Writer();
    void append(std::string_view bytes);
    // Makes all that was appended readable, and part of the next commit.
    void publish();
    uint64_t size() const { return size_; }

   private:
    void write_out();

    std::shared_ptr<File> file_;
    std::string pending_;      // Starts at a block boundary of the file.
    FileExtents unpublished_;  // Written, and due after the file's whole blocks.
    uint64_t size_ = 0;
    uint32_t crc_ = 0;
  };

  // Writes the root of an empty store.
  static void format(Storage& storage);
  explicit FileStore(Storage& storage);
  ~FileStore();

  // Replaces any file of that name.
  std::unique_ptr<Writer> create(const std::string& name);
  // Null if there is none. A removed file stays readable while it is held.
  std::shared_ptr<File> open(const std::string& name) const;
  bool remove(const std::string& name);
  bool rename(const std::string& from, const std::string& to);
  std::vector<std::string> names() const;

  void commit();

  // Moves one spilled file back if it fits with room to spare, and says whether it did.
  // One caller at a time.
  bool unspill_one(uint64_t spare_blocks);

  // Every block that the files and the table occupy.
  FileExtents extents() const;
  // As of the last commit: all files, and the spilled parts of RocksDB's tables.
  uint64_t bytes() const { return bytes_; }
  uint64_t spilled_bytes() const { return spilled_bytes_; }

 private:
  FileExtents store(std::string_view bytes);
  std::string load(const std::string& name, const FileLayout& layout);
  void replace_layout(File& file, FileLayout layout, const FileExtents& dropped);
  void drop(const FileExtents& extents);
  void count_bytes(const FileTable& table);

  Storage& storage_;
  const uint64_t content_bytes_;  // Of a block.
  std::mutex commit_mutex_;       // Taken before mutex_.
  mutable std::mutex mutex_;
  FileExtents table_extents_;  // Guarded by mutex_, as are the next three.
  FileExtents dropped_;        // Released after the next commit.
  bool changed_ = false;
  std::map<std::string, std::shared_ptr<File>> files_;
  std::atomic<uint64_t> bytes_ = 0;
  std::atomic<uint64_t> spilled_bytes_ = 0;
};

}  // namespace tandem::kv
