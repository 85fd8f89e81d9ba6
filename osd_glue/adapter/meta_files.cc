#include "osd_glue/adapter/meta_files.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <memory>

#include "kv/base/error.h"

namespace tandem::glue {
namespace {

constexpr size_t kMaxValueBytes = 4096;

struct CloseFile {
  void operator()(FILE* file) const { std::fclose(file); }
};
using File = std::unique_ptr<FILE, CloseFile>;

void require(bool succeeded, const std::filesystem::path& path) {
  if (!succeeded) throw system_error(errno, path.native());
}

}  // namespace

std::optional<std::string> read_meta_file(const std::filesystem::path& file) {
  const File in(std::fopen(file.c_str(), "re"));
  if (!in && errno == ENOENT) return std::nullopt;
  require(in != nullptr, file);
  std::string value(kMaxValueBytes, '\0');
  value.resize(std::fread(value.data(), 1, value.size(), in.get()));
  require(std::ferror(in.get()) == 0, file);
  value.erase(value.find_last_not_of(" \t\n\v\f\r") + 1);
  return value;
}

void write_meta_file(const std::filesystem::path& file, std::string_view value) {
  // Made anew, because a leftover would keep its permissions.
  const std::string draft = file.native() + ".tmp";
  unlink(draft.c_str());
  const int descriptor = open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  require(descriptor >= 0, draft);
  const File out(fdopen(descriptor, "w"));
  const std::string line = fmt::format("{}\n", value);
  require(out && std::fwrite(line.data(), line.size(), 1, out.get()) == 1 &&
              std::fflush(out.get()) == 0 && fsync(descriptor) == 0,
          draft);
  require(std::rename(draft.c_str(), file.c_str()) == 0, file);
  const File directory(std::fopen(file.parent_path().c_str(), "re"));
  require(directory && fsync(fileno(directory.get())) == 0, file.parent_path());
}

}  // namespace tandem::glue
