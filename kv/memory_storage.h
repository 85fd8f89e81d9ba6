#pragma once

#include <cstring>
#include <map>
#include <mutex>

#include "kv/base/error.h"
#include "kv/base/units.h"
#include "kv/storage.h"

namespace tandem::kv {

// For tests. It hands out single blocks, never the same one twice, and forgets a released one.
class MemoryStorage final : public Storage {
 public:
  FileExtents allocate(uint64_t count) override {
    const std::lock_guard lock(mutex_);
    FileExtents extents;
    for (; count > 0; --count) {
      next_block_ += 2;
      blocks[next_block_];
      extents.push_back({tier, next_block_, 1});
    }
    return extents;
  }
  void release(const FileExtents& extents) override {
    for_each(extents, [&](uint64_t block, size_t) { TANDEM_ASSERT(blocks.erase(block) == 1); });
  }
  uint64_t free_primary_blocks() override { return tier == Tier::primary ? UINT32_MAX : 0; }
  void read(const FileExtents& extents, char* memory) override {
    for_each(extents, [&](uint64_t block, size_t offset) {
      blocks.at(block).copy(memory + offset, kBlockBytes);
    });
  }
  void write(const FileExtents& extents, const char* memory) override {
    for_each(extents, [&](uint64_t block, size_t offset) {
      TANDEM_ASSERT(blocks.at(block).empty());
      blocks.at(block).assign(memory + offset, kBlockBytes);
    });
  }
  std::string load_root() override { return root_; }
  void store_root(std::string_view root) override {
    TANDEM_ASSERT(root.size() <= kMaxRootBytes);
    root_ = root;
  }

  Tier tier = Tier::primary;  // Where new blocks are.
  std::map<uint64_t, std::string> blocks;

 private:
  template <typename Visit>
  void for_each(const FileExtents& extents, Visit visit) {
    const std::lock_guard lock(mutex_);
    for (size_t i = 0; i < extents.size(); ++i) visit(extents[i].block, i * kBlockBytes);
  }

  std::mutex mutex_;
  uint64_t next_block_ = 0;
  std::string root_;
};

}  // namespace tandem::kv
