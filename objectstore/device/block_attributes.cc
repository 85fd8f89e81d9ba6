#include "objectstore/device/block_attributes.h"

#include <fmt/format.h>
#include <sys/sysmacros.h>

#include <string>

namespace tandem {

BlockAttributes::BlockAttributes(dev_t device)
    : directory_(fmt::format("/sys/dev/block/{}:{}", major(device), minor(device))) {}

bool BlockAttributes::delays_write_through() const {
  // A logical volume claims FUA whatever lies below it.
  std::error_code none;
  for (const auto& below : std::filesystem::directory_iterator(directory_ / "slaves", none)) {
    if (BlockAttributes(below.path()).delays_write_through()) return true;
  }
  std::string cache;
  for (const char* level : {".", ".."}) {
    if (cache.empty()) std::getline(std::ifstream(directory_ / level / "queue/write_cache"), cache);
  }
  return cache == "write back" && get("queue/fua", 1) == 0;
}

}  // namespace tandem
