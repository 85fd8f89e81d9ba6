#pragma once

#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>
#include <system_error>

namespace tandem::glue {

// An OSD directory whose devices are blank files, removed afterwards.
class ScratchOsd {
 public:
  ScratchOsd() {
    std::string pattern = std::filesystem::temp_directory_path() / "tandem-glue-XXXXXX";
    if (!mkdtemp(pattern.data())) throw std::system_error(errno, std::generic_category(), pattern);
    path_ = pattern;
    add_device("block");
  }
  ~ScratchOsd() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  ScratchOsd(const ScratchOsd&) = delete;
  ScratchOsd& operator=(const ScratchOsd&) = delete;

  std::string path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ / name; }

  void add_device(const std::string& link, uint64_t bytes = uint64_t{256} << 20) const {
    const std::string file = "device-" + link;
    write(file, "");
    std::filesystem::resize_file(path_ / file, bytes);
    std::filesystem::create_symlink(path_ / file, path_ / link);
  }

  void write(const std::string& name, const std::string& content) const {
    std::ofstream(path_ / name) << content;
  }
  std::string read(const std::string& name) const {
    std::ifstream in(path_ / name);
    return {std::istreambuf_iterator<char>(in), {}};
  }

 private:
  std::filesystem::path path_;
};

}  // namespace tandem::glue
