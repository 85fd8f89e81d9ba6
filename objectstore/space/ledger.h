#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <set>

#include "objectstore/base/saved_state.h"

namespace tandem {

// What a pool uses, or a change to that.
struct Account {
  int64_t blocks = 0;    // Allocated; a shared block counts once.
  int64_t promised = 0;  // Blocks that replay will have to allocate for journal data.
  int64_t stored_bytes = 0;
  int64_t blob_blocks = 0;        // Those of `blocks` in which blobs are stored.
  int64_t blob_bytes = 0;         // What they hold.
  int64_t compressed_blocks = 0;  // The blobs' live blocks; each clone counts.

  Account& operator+=(const Account& other);
  Account operator-() const;
  bool operator==(const Account&) const = default;

  void encode(Encoder& out) const;
  static Account decode(Decoder& in);
};
using Accounts = std::map<int64_t, Account>;

// Every pool's account. Thread-safe.
class Ledger final : public SavedState {
 public:
  void load(kv::Database& database) override;
  void add(int64_t pool, const Account& change);
  void save(kv::Batch& batch) override;

  Account account(int64_t pool) const;
  Accounts accounts() const;
  uint64_t promised_blocks() const { return std::max<int64_t>(promised_, 0); }

 private:
  mutable std::mutex mutex_;
  Accounts accounts_;          // Guarded by mutex_.
  std::set<int64_t> changed_;  // Guarded by mutex_.
  std::atomic<int64_t> promised_ = 0;
};

}  // namespace tandem
