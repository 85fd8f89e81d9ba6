#pragma once

#include <sys/types.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

namespace tandem::tools {

// Owns a file descriptor.
class Descriptor {
 public:
  // Takes what a system call returned; for -1 it throws errno, with `what`.
  Descriptor(int descriptor, std::string_view what);
  static Descriptor open(const std::filesystem::path& path, int flags, mode_t mode = 0600);
  // A file with no name, which never reaches a disk unless it is swapped out.
  static Descriptor in_memory(std::string_view content = {});
  Descriptor(Descriptor&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}
  ~Descriptor();

  int get() const { return descriptor_; }
  // By which a child can open it, while this object lives.
  std::string path() const;
  // Up to `length` bytes: fewer only at the end of the file.
  std::string read_at(uint64_t offset, size_t length) const;
  std::string read_all() const;
  void write(std::string_view bytes) const;

 private:
  int descriptor_;
};

std::string read_file(const std::filesystem::path& path);

// Durably makes a new file, which has `mode` from its first byte on.
void create_file(const std::filesystem::path& path, std::string_view content, mode_t mode = 0644);

void create_sparse_file(const std::filesystem::path& path, uint64_t size_bytes);

// Durably, and in one step if the link exists.
void replace_symlink(const std::filesystem::path& target, const std::filesystem::path& link);

// Makes a directory's entries durable.
void sync_directory(const std::filesystem::path& path);

// Without its final newlines.
std::string chomp(std::string text);

}  // namespace tandem::tools
