#include "objectstore/base/lock_table.h"

#include <algorithm>
#include <utility>

namespace tandem {

LockTable::Guard::Guard(Guard&& other) noexcept
    : table_(std::exchange(other.table_, nullptr)), names_(std::move(other.names_)) {}

LockTable::Guard::~Guard() {
  if (table_) table_->release(names_);
}

LockTable::Guard LockTable::share(std::string_view key) {
  const uint64_t name = name_of(key);
  std::unique_lock lock(mutex_);
  released_.wait(lock, [&] { return states_[name].writers == 0; });
  ++states_[name].readers;
  return {*this, {name}};
}

LockTable::Guard LockTable::own(Names names) {
  if (names.empty()) return {};
  std::sort(names.begin(), names.end());
  names.erase(std::unique(names.begin(), names.end()), names.end());
  const auto is_free = [&](uint64_t name) {
    const State& state = states_[name];
    return state.readers == 0 && !state.owned;
  };
  std::unique_lock lock(mutex_);
  for (const uint64_t name : names) ++states_[name].writers;
  released_.wait(lock, [&] { return std::all_of(names.begin(), names.end(), is_free); });
  for (const uint64_t name : names) states_[name].owned = true;
  return {*this, std::move(names)};
}

void LockTable::release(const Names& names) {
  bool awaited = false;
  const std::lock_guard lock(mutex_);
  // Backwards, so that erasing moves little.
  for (auto name = names.rbegin(); name != names.rend(); ++name) {
    const auto found = states_.find(*name);
    State& state = found->second;
    awaited |= state.writers > 0;
    --(std::exchange(state.owned, false) ? state.writers : state.readers);
    if (state.readers == 0 && state.writers == 0) states_.erase(found);
  }
  if (awaited) released_.notify_all();
}

}  // namespace tandem
