#pragma once

#include <boost/container/flat_map.hpp>
#include <boost/container/small_vector.hpp>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <string_view>

namespace tandem {

// Reader-writer locks on keys. They cost memory only while held, and writers go first.
class LockTable {
 public:
  using Names = boost::container::small_vector<uint64_t, 4>;

  class [[nodiscard]] Guard {
   public:
    Guard() = default;
    Guard(Guard&& other) noexcept;
    ~Guard();

   private:
    friend class LockTable;
    Guard(LockTable& table, Names names) : table_(&table), names_(std::move(names)) {}

    LockTable* table_ = nullptr;
    Names names_;
  };

  // Keys with the same name share a lock, which is harmless.
  static uint64_t name_of(std::string_view key) { return std::hash<std::string_view>{}(key); }

  // The caller must hold no other lock of this table.
  Guard share(std::string_view key);
  // Takes all at once, so that two callers cannot wait for each other.
  Guard own(Names names);
  Guard own(std::string_view key) { return own(Names{name_of(key)}); }

 private:
  struct State {
    uint32_t readers = 0;
    uint32_t writers = 0;  // Waiting or holding.
    bool owned = false;
  };

  void release(const Names& names);

  std::mutex mutex_;
  std::condition_variable released_;
  boost::container::flat_map<uint64_t, State> states_;  // Guarded by mutex_.
};

}  // namespace tandem
