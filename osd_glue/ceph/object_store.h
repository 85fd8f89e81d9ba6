#pragma once

#include <atomic>
#include <boost/smart_ptr/intrusive_ptr.hpp>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <utility>

#include "osd_glue/ceph/context.h"
#include "osd_glue/ceph/names.h"
#include "osd_glue/ceph/services.h"

// What a store's functions take and give. The functions themselves are in store_slots.h.

namespace ceph::common {

class RefCountedObject {
 public:
  virtual ~RefCountedObject() = default;
  void _get() const;
  void put() const;

  mutable std::atomic<uint64_t> references = 1;
  CephContext* log_context = nullptr;
};

inline void intrusive_ptr_add_ref(const RefCountedObject* object) { object->_get(); }
inline void intrusive_ptr_release(const RefCountedObject* object) { object->put(); }

}  // namespace ceph::common

struct store_statfs_t {
  void dump(ceph::Formatter* formatter) const;

  uint64_t total = 0;
  uint64_t available = 0;
  uint64_t internally_reserved = 0;
  uint64_t allocated = 0;
  uint64_t data_stored = 0;
  uint64_t data_compressed = 0;
  uint64_t data_compressed_allocated = 0;
  uint64_t data_compressed_original = 0;
  uint64_t omap_allocated = 0;
  uint64_t internal_metadata = 0;
};

struct objectstore_perf_stat_t {
  void dump(ceph::Formatter* formatter) const;

  uint64_t commit_latency_ns = 0;
  uint64_t apply_latency_ns = 0;
};

using ExtentMap = std::map<uint64_t, uint64_t>;  // Offset to length.

struct IntervalSet {
  uint64_t total_length = 0;
  ExtentMap intervals;
};

// Ceph passes it by value, which the calling convention turns into a reference to a copy.
struct TrackedOpRef {
  void* op = nullptr;
};

class pool_opts_t {
 public:
  // As it goes over the wire, which is the same in every release.
  void encode(ceph::bufferlist& out, uint64_t features) const;
};

struct CollectionImpl : ceph::common::RefCountedObject {
  explicit CollectionImpl(const coll_t& cid) : cid(cid) {}
  virtual void flush() = 0;
  virtual bool flush_commit(Context* context) = 0;

  const coll_t cid;
};
static_assert(sizeof(CollectionImpl) == 112);

using CollectionHandle = boost::intrusive_ptr<CollectionImpl>;
using Strings = std::set<std::string>;
using StringMap = std::map<std::string, std::string>;
using BufferMap = std::map<std::string, ceph::bufferlist>;

// The data of Ceph's ObjectStore, and its first slot.
struct StoreBase {
  // ceph-objectstore-tool's --dry-run and --skip-journal-replay.
  static constexpr unsigned kSkipJournalReplay = 1;

  StoreBase(CephContext* context, std::string path) : path(std::move(path)), cct(context) {}
  virtual objectstore_perf_stat_t get_cur_stats() = 0;

  const std::string path;
  CephContext* const cct;
};
static_assert(sizeof(StoreBase) == 48);
