#pragma once

#include <memory>
#include <optional>
#include <string>

#include "objectstore/object/object_data.h"

namespace tandem {

// An object as a draft leaves it.
struct ObjectEdit {
  ObjectEdit(Draft& draft, int64_t object_pool, Onode found, uint64_t max_journal_write)
      : pool(keys::owning_pool(object_pool)),
        onode(std::move(found)),
        data(draft, pool, onode, max_journal_write) {}
  ObjectEdit(const ObjectEdit&) = delete;
  ObjectEdit& operator=(const ObjectEdit&) = delete;

  std::string omap_prefix() const { return keys::omap_prefix(pool, onode.omap_inode()); }

  const int64_t pool;
  Onode onode;
  ObjectData data;
  bool renamed = false;
};

// One name within a draft, and the object that bears it, if any. The caller holds its lock.
class ObjectSlot {
 public:
  ObjectSlot(Draft& draft, std::string key, int64_t pool, uint64_t max_journal_write);

  const std::string& key() const { return key_; }
  // Adds to the draft whatever has changed. Once only.
  void finish();

  std::unique_ptr<ObjectEdit> object;

 private:
  Draft& draft_;
  std::string key_;
  std::optional<std::string> stored_;
  bool stored_untidy_ = false;
  bool stored_damaged_ = false;
  bool stored_untried_ = false;
};

}  // namespace tandem
