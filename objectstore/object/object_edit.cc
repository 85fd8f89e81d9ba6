#include "objectstore/object/object_edit.h"

namespace tandem {

ObjectSlot::ObjectSlot(Draft& draft, std::string key, int64_t pool, uint64_t max_journal_write)
    : draft_(draft), key_(std::move(key)), stored_(draft.parts().database.get(key_)) {
  if (!stored_) return;
  object = std::make_unique<ObjectEdit>(draft, pool, Onode::decode(*stored_), max_journal_write);
  stored_untidy_ = object->onode.untidy;
  stored_damaged_ = object->onode.damaged;
  stored_untried_ = object->onode.untried;
}

void ObjectSlot::finish() {
  kv::Batch& changes = draft_.changes();
  if (object) {
    object->data.finish(key_, object->renamed);
    if (std::string bytes = object->onode.encode(); bytes != stored_) {
      changes.put(key_, std::move(bytes));
    }
  } else if (stored_) {
    changes.erase(key_);
  }
  const auto keep_mark = [&](std::string (*key_of)(std::string_view), bool before, bool now) {
    if (now && !before) changes.put(key_of(key_), {});
    if (before && !now) changes.erase(key_of(key_));
  };
  keep_mark(keys::untidy, stored_untidy_, object && object->onode.untidy);
  keep_mark(keys::damaged, stored_damaged_, object && object->onode.damaged);
  keep_mark(keys::untried, stored_untried_, object && object->onode.untried);
}

}  // namespace tandem
