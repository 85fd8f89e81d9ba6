#include "objectstore/device/block_attributes.h"

#include <fmt/format.h>
#include <sys/sysmacros.h>

#include <fstream>

namespace tandem {

BlockAttributes::BlockAttributes(dev_t device)
    : directory_(fmt::format("/sys/dev/block/{}:{}", major(device), minor(device))) {}

std::string BlockAttributes::line(const char* name) const {
  std::string text;
  for (const char* level : {".", ".."}) {
    if (text.empty()) std::getline(std::ifstream(directory_ / level / name), text);
  }
  return text;
}

bool BlockAttributes::delays_write_through() const {
  // A logical volume claims FUA whatever lies below it.
  std::error_code none;
  for (const auto& below : std::filesystem::directory_iterator(directory_ / "slaves", none)) {
    if (BlockAttributes(below.path()).delays_write_through()) return true;
  }
  return line("queue/write_cache") == "write back" && get("queue/fua", 1) == 0;
}

}  // namespace tandem
