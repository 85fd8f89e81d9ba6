#include "kv/rocks_file_system.h"

#include <rocksdb/file_system.h>

#include <algorithm>
#include <atomic>

#include "kv/base/error.h"
#include "kv/table_reader.h"

namespace tandem::kv {
namespace {

using rocksdb::FileOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;
using Debug = rocksdb::IODebugContext*;
using Io = const rocksdb::IOOptions&;
using Path = const std::string&;

// RocksDB is not exception-safe.
template <typename Action>
IOStatus guarded(Action action) {
  try {
    action();
    return IOStatus::OK();
  } catch (const std::exception& error) {
    return IOStatus::IOError(error.what());
  }
}

std::string name_of(Path path) { return path.substr(path.rfind('/') + 1); }

// These are the manifest and the like: small, and checked whole so that damage at the end of
// one is not taken for a torn write.
class SequentialFile final : public rocksdb::FSSequentialFile {
 public:
  explicit SequentialFile(std::string bytes) : bytes_(std::move(bytes)) {}

  IOStatus Read(size_t length, Io, Slice* result, char* scratch, Debug) override {
    *result = Slice(scratch, bytes_.copy(scratch, length, offset_));
    return Skip(length);
  }
  IOStatus Skip(uint64_t length) override {
    offset_ += std::min(length, bytes_.size() - offset_);
    return IOStatus::OK();
  }

 private:
  std::string bytes_;
  size_t offset_ = 0;
};

// RocksDB orders opening, reading and closing by atomics of its own. ThreadSanitizer cannot see
// those, so this repeats that order, and leaves the reads unordered among themselves.
class RandomAccessFile final : public rocksdb::FSRandomAccessFile {
 public:
  RandomAccessFile(std::shared_ptr<FileStore::File> file, TableReader::Windows& windows)
      : reader_(std::move(file), windows) {
    open_.store(true, std::memory_order_release);
  }
  ~RandomAccessFile() override { std::ignore = reads_.load(std::memory_order_acquire); }

  IOStatus Read(uint64_t offset, size_t length, Io, Slice* result, char* scratch,
                Debug) const override {
    std::ignore = open_.load(std::memory_order_acquire);
    IOStatus status =
        guarded([&] { *result = Slice(scratch, reader_.read(offset, length, scratch)); });
    reads_.fetch_add(1, std::memory_order_release);
    return status;
  }

 private:
  std::atomic<bool> open_ = false;
  mutable std::atomic<uint64_t> reads_ = 0;
  mutable TableReader reader_;
};

class WritableFile final : public rocksdb::FSWritableFile {
 public:
  explicit WritableFile(std::unique_ptr<FileStore::Writer> writer) : writer_(std::move(writer)) {}

  using FSWritableFile::Append;
  IOStatus Append(const Slice& bytes, Io, Debug) override {
    return guarded([&] { writer_->append(bytes.ToStringView()); });
  }
  IOStatus Flush(Io, Debug) override { return IOStatus::OK(); }
  // Order is all that RocksDB needs of a sync; FileStore::commit gives durability.
  IOStatus Sync(Io, Debug) override {
    return guarded([&] { writer_->publish(); });
  }
  IOStatus Close(Io io, Debug debug) override { return Sync(io, debug); }
  uint64_t GetFileSize(Io, Debug) override { return writer_->size(); }

 private:
  std::unique_ptr<FileStore::Writer> writer_;
};

class Directory final : public rocksdb::FSDirectory {
 public:
  IOStatus Fsync(Io, Debug) override { return IOStatus::OK(); }
  IOStatus Close(Io, Debug) override { return IOStatus::OK(); }
};

class FileSystem final : public rocksdb::FileSystem {
 public:
  FileSystem(FileStore& files, uint64_t read_ahead_bytes)
      : files_(files), windows_(read_ahead_bytes) {}

  const char* Name() const override { return "TandemFileSystem"; }

  IOStatus NewSequentialFile(Path path, const FileOptions&,
                             std::unique_ptr<rocksdb::FSSequentialFile>* result, Debug) override {
    return with_file(path, [&](const auto& file) {
      *result = std::make_unique<SequentialFile>(file->read_all());
    });
  }
  IOStatus NewRandomAccessFile(Path path, const FileOptions&,
                               std::unique_ptr<rocksdb::FSRandomAccessFile>* result,
                               Debug) override {
    return with_file(path, [&](const auto& file) {
      *result = std::make_unique<RandomAccessFile>(file, windows_);
    });
  }
  IOStatus NewWritableFile(Path path, const FileOptions&,
                           std::unique_ptr<rocksdb::FSWritableFile>* result, Debug) override {
    // Nothing reads the options file, and RocksDB goes on without one.
    if (name_of(path).starts_with("OPTIONS-")) return IOStatus::NotSupported("options file");
    return guarded([&] { *result = std::make_unique<WritableFile>(files_.create(name_of(path))); });
  }
  IOStatus NewDirectory(Path, Io, std::unique_ptr<rocksdb::FSDirectory>* result, Debug) override {
    *result = std::make_unique<Directory>();
    return IOStatus::OK();
  }

  IOStatus FileExists(Path path, Io, Debug) override {
    return files_.open(name_of(path)) ? IOStatus::OK() : IOStatus::NotFound(path);
  }
  IOStatus GetChildren(Path, Io, std::vector<std::string>* result, Debug) override {
    *result = files_.names();
    return IOStatus::OK();
  }
  IOStatus GetFileSize(Path path, Io, uint64_t* size, Debug) override {
    return with_file(path, [&](const auto& file) { *size = file->size(); });
  }
  IOStatus GetFileModificationTime(Path, Io, uint64_t*, Debug) override {
    return IOStatus::NotSupported("file times");
  }
  IOStatus DeleteFile(Path path, Io, Debug) override {
    return files_.remove(name_of(path)) ? IOStatus::OK() : IOStatus::PathNotFound(path);
  }
  IOStatus RenameFile(Path from, Path to, Io, Debug) override {
    return files_.rename(name_of(from), name_of(to)) ? IOStatus::OK()
                                                     : IOStatus::PathNotFound(from);
  }

  IOStatus CreateDir(Path, Io, Debug) override { return IOStatus::OK(); }
  IOStatus CreateDirIfMissing(Path, Io, Debug) override { return IOStatus::OK(); }
  IOStatus DeleteDir(Path, Io, Debug) override { return IOStatus::OK(); }
  IOStatus IsDirectory(Path path, Io, bool* is_directory, Debug) override {
    *is_directory = !files_.open(name_of(path));
    return IOStatus::OK();
  }
  IOStatus GetTestDirectory(Io, std::string*, Debug) override {
    return IOStatus::NotSupported("test directory");
  }
  IOStatus GetAbsolutePath(Path path, Io, std::string* absolute, Debug) override {
    *absolute = path;
    return IOStatus::OK();
  }

  // The devices are locked already.
  IOStatus LockFile(Path, Io, rocksdb::FileLock** lock, Debug) override {
    *lock = &lock_;
    return IOStatus::OK();
  }
  IOStatus UnlockFile(rocksdb::FileLock*, Io, Debug) override { return IOStatus::OK(); }

 private:
  template <typename Action>
  IOStatus with_file(Path path, Action action) {
    const auto file = files_.open(name_of(path));
    return file ? guarded([&] { action(file); }) : IOStatus::PathNotFound(path);
  }

  FileStore& files_;
  TableReader::Windows windows_;
  rocksdb::FileLock lock_;
};

}  // namespace

std::shared_ptr<rocksdb::FileSystem> make_rocks_file_system(FileStore& files,
                                                            uint64_t read_ahead_bytes) {
  return std::make_shared<FileSystem>(files, read_ahead_bytes);
}

}  // namespace tandem::kv
