#include "objectstore/object/omap_garbage.h"

#include <utility>

#include "kv/key_codec.h"
#include "objectstore/base/keys.h"

namespace tandem {
namespace {

constexpr uint64_t kCopiedBytesInACommit = 256 * kKiB;

}  // namespace

OmapGarbage::Copy::Copy(OmapGarbage& garbage, const std::string& from_prefix, std::string to_prefix)
    : garbage_(garbage), prefix_(std::move(to_prefix)) {
  {
    const std::lock_guard lock(garbage_.mutex_);
    garbage_.copies_.insert(prefix_);
  }
  try {
    copy_keys(from_prefix);
  } catch (...) {
    unpin();
    throw;
  }
}

OmapGarbage::Copy::~Copy() { unpin(); }

void OmapGarbage::Copy::unpin() {
  const std::lock_guard lock(garbage_.mutex_);
  garbage_.copies_.erase(prefix_);
}

void OmapGarbage::Copy::copy_keys(const std::string& from_prefix) {
  kv::Batch changes;
  changes.put(keys::omap_garbage(prefix_), {});
  // A scan keeps RocksDB's files and the write buffer of its start, so each is short.
  std::string next = from_prefix;
  for (size_t count = kKeysInACommit; count == kKeysInACommit;) {
    count = 0;
    const auto copy = [&](std::string_view key, std::string_view value) {
      changes.put(std::string(prefix_).append(key.substr(from_prefix.size())), std::string(value));
      if (changes.memory_bytes() >= kCopiedBytesInACommit)
        garbage_.commit_(std::exchange(changes, {}));
      next.assign(key) += '\0';
      ++count;
    };
    garbage_.database_.scan(std::string(next), kv::after_prefix(from_prefix), kKeysInACommit, copy);
  }
  if (!changes.empty()) garbage_.commit_(std::move(changes));
}

std::optional<std::string> OmapGarbage::next_prefix() {
  const std::string marks = keys::prefix(keys::kOmapGarbage);
  std::optional<std::string> found;
  // A copy that ends meanwhile may have lost its mark, so it must not leave the set.
  const std::lock_guard lock(mutex_);
  database_.scan(marks, kv::after_prefix(marks), copies_.size() + 1, [&](auto key, auto /*value*/) {
    std::string prefix(key.substr(marks.size()));
    if (!found && !copies_.contains(prefix)) found = std::move(prefix);
  });
  return found;
}

bool OmapGarbage::reap() {
  const std::optional<std::string> prefix = next_prefix();
  if (!prefix) return false;
  kv::Batch changes;
  // A damaged mark must not take other keys with it.
  if (prefix->size() == keys::kOmapPrefixBytes && prefix->front() == keys::kOmap) {
    const std::string first = resume_at_.starts_with(*prefix) ? resume_at_ : *prefix;
    database_.scan(first, kv::after_prefix(*prefix), kKeysInACommit,
                   [&](auto key, auto /*value*/) { changes.erase(std::string(key)); });
  }
  const bool is_done = changes.changes().size() < kKeysInACommit;
  std::string last = is_done ? std::string() : changes.changes().rbegin()->first;
  if (is_done) changes.erase(keys::omap_garbage(*prefix));
  commit_(std::move(changes));
  resume_at_ = std::move(last);
  return true;
}

}  // namespace tandem
