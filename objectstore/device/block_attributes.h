#pragma once

#include <sys/types.h>

#include <filesystem>
#include <sstream>
#include <string>

namespace tandem {

// What sysfs says of a block device.
class BlockAttributes {
 public:
  explicit BlockAttributes(dev_t device);
  explicit BlockAttributes(std::filesystem::path directory) : directory_(std::move(directory)) {}

  const std::filesystem::path& directory() const { return directory_; }

  // The first line of that file, or nothing. What a partition lacks is that of its disk.
  std::string line(const char* name) const;
  // Its first word.
  template <typename Value>
  Value get(const char* name, const Value& otherwise) const {
    Value value{};
    return std::istringstream(line(name)) >> value ? value : otherwise;
  }

  // For a disk with a write cache and without FUA, as most SATA ones are, Linux follows a
  // write-through request with a flush. It holds that back until no other such request is under
  // way, so all end together and the disk runs dry.
  bool delays_write_through() const;

 private:
  std::filesystem::path directory_;
};

}  // namespace tandem
