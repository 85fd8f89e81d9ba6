#pragma once

#include <atomic>
#include <mutex>
#include <set>
#include <utility>

#include "objectstore/transaction.h"

namespace tandem::glue {

// What the OSD's commands injectdataerr and injectmdataerr asked for. In memory only. Thread-safe.
class InjectedErrors {
 public:
  enum class Part { data, metadata };

  void add(const ObjectId& object, Part part);
  // Throws EIO if an error was injected.
  void check(const ObjectId& object, Part part);
  // Removing an object clears its errors, which lets a repair succeed.
  void observe(const Transaction& transaction);

 private:
  std::atomic<bool> any_ = false;  // Spares ordinary reads the lock.
  std::mutex mutex_;
  std::set<std::pair<ObjectId, Part>> errors_;  // Guarded by mutex_.
};

}  // namespace tandem::glue
