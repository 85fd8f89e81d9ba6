#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <set>
#include <span>
#include <vector>

#include "kv/database.h"
#include "objectstore/log/cache_edit.h"

namespace tandem {

// Which block each *slot* of the SSD cache holds, which are dirty, and which gives way next.
// Records change the mapping and checkpoints store it; the rest is in memory only. Thread-safe.
//
// A new block is on probation until it is used again, and the victim is always one on probation.
// So a scan displaces only itself.
class CacheMap {
 public:
  struct Entry {
    Address address;
    uint64_t slot;
    bool dirty;
    bool newer = false;  // Than the HDD's, for certain: it was made dirty since the mount.
  };
  struct Room {
    uint32_t way;
    uint64_t slot;
    std::optional<Address> victim;
  };
  enum class Use { none, count };
  struct DirtPage {
    uint64_t generation;
    std::vector<uint32_t> dirty_ways;  // For each set.
  };
  using Tags = std::array<uint32_t, kCacheWays>;  // The address divided by the sets, plus 1.

  CacheMap(uint64_t slots, uint64_t volume_blocks);

  void load(kv::Database& database);
  // Adds the sets that changed since the last call.
  void save(kv::Batch& batch);
  uint64_t unsaved_bytes() const { return unsaved_sets_ * kUnsavedSetBytes; }
  // At an unmount: which ways are dirty. It counts for as long as that generation is the last.
  void save_dirt(kv::Batch& batch, uint64_t generation);
  bool load_dirt(kv::Database& database, uint64_t generation);
  void apply(const CacheEdit& edit);
  void drop(Extent freed);

  std::optional<Entry> find(Address address, Use use = Use::none);
  // For a block that is not cached. Nothing if too much of its set is dirty or held.
  std::optional<Room> find_room(Address address);
  void hold(uint64_t slot);
  void let_go(uint64_t slot);
  // Does nothing for a block that is not cached.
  void set_dirty(Address address, bool dirty);
  void presume_dirty(Address address);

  // Dirt is counted in *units* of the volume.
  uint64_t units() const { return dirty_in_unit_.size(); }
  uint64_t unit_of(Address address) const { return address.value / unit_blocks_; }
  bool is_dirty(uint64_t unit);
  // Up to `most` dirty blocks from there on, ascending.
  std::vector<Entry> dirty_from(Address address, size_t most);
  // The units that have become clean since the last call, and still are.
  std::vector<uint64_t> take_cleaned();
  // For mounting.
  std::vector<Address> addresses_in_set(uint64_t set);

  uint64_t sets() const { return sets_.size(); }
  uint64_t slots() const { return sets() * kCacheWays; }
  uint64_t cached_blocks() const { return cached_; }
  uint64_t dirty_blocks() const { return dirty_; }
  uint64_t memory_bytes() const { return sets() * sizeof(Set); }

  static std::string encode_set(const Tags& tags);
  static Tags decode_set(std::string_view bytes);
  static std::string encode_dirt(const DirtPage& page);
  static DirtPage decode_dirt(std::string_view bytes);

 private:
  static constexpr uint64_t kUnsavedSetBytes = 256;
  using Ways = uint32_t;  // A bit for each.
  struct Set {
    Tags tags{};
    Ways dirty = 0;
    Ways newer = 0;
    Ways held = 0;
    std::array<Ways, 3> used{};  // Once, twice and three times since its promotion.
    uint8_t hand = 0;
    uint8_t promotions = 0;

    void age() { used = {used[1], used[2], 0}; }
  };

  Set& set_of(Address address) { return sets_[address.value % sets()]; }
  uint32_t tag_of(Address address) const { return address.value / sets() + 1; }
  // Neighbours in one way are neighbours on the SSD.
  uint64_t slot_of(Address address, uint32_t way) const {
    return way * sets() + address.value % sets();
  }
  Address address_of(uint64_t set, uint32_t tag) const {
    return {(tag - uint64_t{1}) * sets() + set};
  }
  std::optional<uint32_t> way_of(Address address);
  void mark(Address address, uint32_t way, bool dirty);
  void evict(Address address);

  const uint64_t volume_blocks_;
  const uint64_t unit_blocks_;
  std::atomic<uint64_t> cached_ = 0;
  std::atomic<uint64_t> dirty_ = 0;
  std::atomic<uint64_t> unsaved_sets_ = 0;
  std::mutex mutex_;  // Guards all below.
  std::vector<Set> sets_;
  std::vector<uint32_t> dirty_in_unit_;
  std::set<uint64_t> changed_;
  std::set<uint64_t> cleaned_;
};

}  // namespace tandem
