#include "tools/system/files.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "kv/base/error.h"
#include "kv/base/units.h"

namespace tandem::tools {

namespace fs = std::filesystem;

Descriptor::Descriptor(int descriptor, std::string_view what) : descriptor_(descriptor) {
  if (descriptor < 0) throw system_error(errno, what);
}

Descriptor Descriptor::open(const fs::path& path, int flags, mode_t mode) {
  return {::open(path.c_str(), flags | O_CLOEXEC, mode), path.native()};
}

Descriptor Descriptor::in_memory(std::string_view content) {
  Descriptor file(memfd_create("tandem", MFD_CLOEXEC), "cannot make a file in memory");
  file.write(content);
  return file;
}

std::string Descriptor::path() const { return fmt::format("/proc/{}/fd/{}", getpid(), get()); }

Descriptor::~Descriptor() {
  if (descriptor_ >= 0) close(descriptor_);
}

std::string Descriptor::read_at(uint64_t offset, size_t length) const {
  std::string bytes(length, '\0');
  size_t done = 0;
  while (done < length) {
    const ssize_t count = pread(descriptor_, bytes.data() + done, length - done, offset + done);
    if (count < 0) throw system_error(errno, "cannot read");
    if (count == 0) break;
    done += count;
  }
  bytes.resize(done);
  return bytes;
}

std::string Descriptor::read_all() const {
  std::string all;
  while (true) {
    const std::string piece = read_at(all.size(), 64 * kKiB);
    if (piece.empty()) return all;
    all += piece;
  }
}

void Descriptor::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
    if (count < 0) throw system_error(errno, "cannot write");
    bytes.remove_prefix(count);
  }
}

std::string read_file(const fs::path& path) { return Descriptor::open(path, O_RDONLY).read_all(); }

void create_file(const fs::path& path, std::string_view content, mode_t mode) {
  const auto file = Descriptor::open(path, O_WRONLY | O_CREAT | O_EXCL | O_SYNC, mode);
  try {
    file.write(content);
  } catch (const Error& error) {
    throw system_error(error.code(), "cannot write " + path.string());
  }
  sync_directory(fs::absolute(path).parent_path());
}

void create_sparse_file(const fs::path& path, uint64_t size_bytes) {
  const auto file = Descriptor::open(path, O_WRONLY | O_CREAT | O_EXCL);
  if (ftruncate(file.get(), size_bytes) != 0) throw system_error(errno, path.native());
}

void replace_symlink(const std::filesystem::path& target, const std::filesystem::path& link) {
  const std::filesystem::path next = link.parent_path() / ("." + link.filename().string());
  std::filesystem::remove(next);
  std::filesystem::create_symlink(target, next);
  std::filesystem::rename(next, link);
  sync_directory(link.parent_path());
}

void sync_directory(const fs::path& path) {
  const auto directory = Descriptor::open(path, O_RDONLY | O_DIRECTORY);
  if (fsync(directory.get()) != 0) throw system_error(errno, "cannot sync " + path.string());
}

std::string chomp(std::string text) {
  text.erase(text.find_last_not_of('\n') + 1);
  return text;
}

}  // namespace tandem::tools
