#include "objectstore/object/object_edit.h"

namespace tandem {

ObjectSlot::ObjectSlot(Draft& draft, std::string key, int64_t pool, bool journaling)
    : draft_(draft), key_(std::move(key)), stored_(draft.core().database.get(key_)) {
  if (!stored_) return;
  object = std::make_unique<ObjectEdit>(draft, pool, Onode::decode(*stored_), journaling);
  stored_untidy_ = object->onode.untidy;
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
  const bool untidy = object && object->onode.untidy;
  if (untidy && !stored_untidy_) changes.put(keys::untidy(key_), {});
  if (!untidy && stored_untidy_) changes.erase(keys::untidy(key_));
}

}  // namespace tandem
