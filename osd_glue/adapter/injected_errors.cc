#include "osd_glue/adapter/injected_errors.h"

#include "kv/base/error.h"

namespace tandem::glue {

void InjectedErrors::add(const ObjectId& object, Part part) {
  const std::lock_guard lock(mutex_);
  errors_.emplace(object, part);
  any_ = true;
}

void InjectedErrors::check(const ObjectId& object, Part part) {
  if (!any_) return;
  const std::lock_guard lock(mutex_);
  if (errors_.contains({object, part})) {
    throw Error(EIO, "{} has an injected error", to_string(object));
  }
}

void InjectedErrors::observe(const Transaction& transaction) {
  if (!any_) return;
  const std::lock_guard lock(mutex_);
  for (const Op& op : transaction.ops) {
    const auto* remove = std::get_if<op::Remove>(&op);
    if (!remove) continue;
    for (const Part part : {Part::data, Part::metadata}) {
      errors_.erase({transaction.objects[remove->target.object], part});
    }
  }
  any_ = !errors_.empty();
}

}  // namespace tandem::glue
