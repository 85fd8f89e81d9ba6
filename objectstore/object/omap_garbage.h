#pragma once

#include <functional>
#include <mutex>
#include <set>
#include <string>

#include "kv/database.h"

namespace tandem {

// Omaps that are too large to remove or to copy in one transaction. Thread-safe.
//
// Such an omap is not erased, but marked as *garbage*, and the reaper erases it bit by bit. A copy
// is made bit by bit too, as garbage, and the transaction then takes the mark away.
class OmapGarbage {
 public:
  // An omap with more keys is large. It is also what one commit erases or copies.
  static constexpr size_t kKeysInACommit = 1024;

  using CommitChanges = std::function<void(kv::Batch changes)>;

  // Keeps the reaper away from a copy while it lives.
  class Copy {
   public:
    Copy(OmapGarbage& garbage, const std::string& from_prefix, std::string to_prefix);
    ~Copy();
    Copy(const Copy&) = delete;
    Copy& operator=(const Copy&) = delete;

   private:
    void copy_keys(const std::string& from_prefix);
    void unpin();

    OmapGarbage& garbage_;
    const std::string prefix_;
  };

  explicit OmapGarbage(kv::Database& database) : database_(database) {}

  // The function commits beside any transaction. It is set before the first.
  void commit_with(CommitChanges commit) { commit_ = std::move(commit); }

  // Erases some keys, and says whether there were any. One caller at a time.
  bool reap();

 private:
  std::optional<std::string> next_prefix();

  kv::Database& database_;
  CommitChanges commit_;
  std::string resume_at_;  // No key of the omap that is being reaped comes before this.
  std::mutex mutex_;
  std::set<std::string> copies_;  // Guarded by mutex_.
};

}  // namespace tandem
