#pragma once

#include <sys/stat.h>

#include <atomic>
#include <boost/smart_ptr/intrusive_ptr.hpp>
#include <cerrno>
#include <cstdint>
#include <iosfwd>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "osd_glue/pacific/buffer.h"
#include "osd_glue/pacific/context.h"
#include "osd_glue/pacific/names.h"
#include "osd_glue/pacific/services.h"
#include "osd_glue/pacific/transaction.h"

// Virtual functions stand in the order of their slots, which pacific/vtables.cc lists again for
// the check. Those with a body are the ones that TandemStore has no use for.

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

class pool_opts_t;

class ObjectMapIteratorImpl {
 public:
  virtual int seek_to_first() = 0;
  virtual int upper_bound(const std::string& key) = 0;
  virtual int lower_bound(const std::string& key) = 0;
  virtual bool valid() = 0;
  virtual int next() = 0;
  virtual std::string key() = 0;
  virtual std::string tail_key() { return {}; }
  virtual ceph::bufferlist value() = 0;
  virtual int status() = 0;
  virtual ~ObjectMapIteratorImpl() = default;
};

class ObjectStore {
 public:
  struct CollectionImpl : ceph::common::RefCountedObject {
    explicit CollectionImpl(const coll_t& cid) : cid(cid) {}
    virtual void flush() = 0;
    virtual bool flush_commit(Context* context) = 0;

    const coll_t cid;
  };
  using CollectionHandle = boost::intrusive_ptr<CollectionImpl>;
  using Strings = std::set<std::string>;
  using StringMap = std::map<std::string, std::string>;
  using BufferMap = std::map<std::string, ceph::bufferlist>;

  // ceph-objectstore-tool's --dry-run and --skip-journal-replay.
  static constexpr unsigned kSkipJournalReplay = 1;

  static ObjectStore* create(CephContext* context, const std::string& type, const std::string& data,
                             const std::string& journal, unsigned flags);

  ObjectStore(CephContext* context, std::string path) : path(std::move(path)), cct(context) {}

  virtual objectstore_perf_stat_t get_cur_stats() = 0;
  virtual const ceph::common::PerfCounters* get_perf_counters() const = 0;
  virtual int queue_transactions(CollectionHandle& handle,
                                 std::vector<ceph::os::Transaction>& transactions,
                                 const TrackedOpRef& op, ThreadPool::TPHandle* watchdog) = 0;
  virtual ~ObjectStore() = default;
  virtual int upgrade() { return 0; }
  virtual void get_db_statistics(ceph::Formatter*) {}
  virtual void generate_db_histogram(ceph::Formatter*) {}
  virtual int flush_cache(std::ostream* out) = 0;
  virtual void dump_perf_counters(ceph::Formatter*) {}
  virtual void dump_cache_stats(ceph::Formatter*) {}
  virtual void dump_cache_stats(std::ostream&) {}
  virtual std::string get_type() = 0;
  virtual bool test_mount_in_use() = 0;
  virtual int mount() = 0;
  virtual int umount() = 0;
  virtual int fsck(bool deep) = 0;
  virtual int repair(bool deep) = 0;
  virtual int quick_fix() { return -EOPNOTSUPP; }
  virtual void set_cache_shards(unsigned) {}
  virtual int validate_hobject_key(const hobject_t&) const { return 0; }
  virtual unsigned get_max_attr_name_length() { return 256; }
  virtual int mkfs() = 0;
  virtual int mkjournal() { return 0; }
  virtual bool needs_journal() { return false; }
  virtual bool wants_journal() { return false; }
  virtual bool allows_journal() { return false; }
  virtual uint64_t get_min_alloc_size() const = 0;
  virtual int get_devices(Strings* disks) = 0;
  virtual bool is_sync_onreadable() const { return true; }
  virtual bool is_rotational() = 0;
  virtual bool is_journal_rotational() = 0;
  virtual std::string get_default_device_class() = 0;
  virtual int get_numa_node(int*, std::set<int>*, Strings*) { return -EOPNOTSUPP; }
  virtual bool can_sort_nibblewise() { return false; }
  virtual int statfs(store_statfs_t* out, StringMap* alerts) = 0;
  virtual int pool_statfs(uint64_t pool, store_statfs_t* out, bool* per_pool_omap) = 0;
  virtual void collect_metadata(StringMap* out) = 0;
  virtual int write_meta(const std::string& key, const std::string& value) = 0;
  virtual int read_meta(const std::string& key, std::string* value) = 0;
  virtual int get_ideal_list_max() { return 64; }
  virtual CollectionHandle open_collection(const coll_t& cid) = 0;
  virtual CollectionHandle create_new_collection(const coll_t& cid) = 0;
  virtual void set_collection_commit_queue(const coll_t& cid, ContextQueue* queue) = 0;
  virtual bool exists(CollectionHandle& handle, const ghobject_t& object) = 0;
  virtual int set_collection_opts(CollectionHandle&, const pool_opts_t&) { return -EOPNOTSUPP; }
  virtual int stat(CollectionHandle& handle, const ghobject_t& object, struct stat* out,
                   bool allow_eio) = 0;
  virtual int read(CollectionHandle& handle, const ghobject_t& object, uint64_t offset,
                   size_t length, ceph::bufferlist& out, uint32_t advice) = 0;
  virtual int fiemap(CollectionHandle& handle, const ghobject_t& object, uint64_t offset,
                     size_t length, ceph::bufferlist& out) = 0;
  virtual int fiemap(CollectionHandle& handle, const ghobject_t& object, uint64_t offset,
                     size_t length, ExtentMap& out) = 0;
  virtual int readv(CollectionHandle& handle, const ghobject_t& object, IntervalSet& ranges,
                    ceph::bufferlist& out, uint32_t advice) = 0;
  virtual int dump_onode(CollectionHandle&, const ghobject_t&, const std::string&,
                         ceph::Formatter*) {
    return -ENOTSUP;
  }
  virtual int getattr(CollectionHandle& handle, const ghobject_t& object, const char* name,
                      ceph::bufferptr& out) = 0;
  virtual int getattrs(CollectionHandle& handle, const ghobject_t& object,
                       std::map<std::string, ceph::bufferptr>& out) = 0;
  virtual int list_collections(std::vector<coll_t>& out) = 0;
  virtual bool collection_exists(const coll_t& cid) = 0;
  virtual int collection_empty(CollectionHandle& handle, bool* empty) = 0;
  virtual int collection_bits(CollectionHandle& handle) = 0;
  virtual int collection_list(CollectionHandle& handle, const ghobject_t& start,
                              const ghobject_t& end, int max, std::vector<ghobject_t>* out,
                              ghobject_t* next) = 0;
  virtual int collection_list_legacy(CollectionHandle& handle, const ghobject_t& start,
                                     const ghobject_t& end, int max, std::vector<ghobject_t>* out,
                                     ghobject_t* next) {
    return collection_list(handle, start, end, max, out, next);
  }
  virtual int omap_get(CollectionHandle& handle, const ghobject_t& object, ceph::bufferlist* header,
                       BufferMap* out) = 0;
  virtual int omap_get_header(CollectionHandle& handle, const ghobject_t& object,
                              ceph::bufferlist* header, bool allow_eio) = 0;
  virtual int omap_get_keys(CollectionHandle& handle, const ghobject_t& object, Strings* out) = 0;
  virtual int omap_get_values(CollectionHandle& handle, const ghobject_t& object,
                              const Strings& keys, BufferMap* out) = 0;
  virtual int omap_check_keys(CollectionHandle& handle, const ghobject_t& object,
                              const Strings& keys, Strings* out) = 0;
  virtual std::shared_ptr<ObjectMapIteratorImpl> get_omap_iterator(CollectionHandle& handle,
                                                                   const ghobject_t& object) = 0;
  virtual int flush_journal() { return -EOPNOTSUPP; }
  virtual int dump_journal(std::ostream&) { return -EOPNOTSUPP; }
  virtual int snapshot(const std::string&) { return -EOPNOTSUPP; }
  virtual void set_fsid(uuid_d fsid) = 0;
  virtual uuid_d get_fsid() = 0;
  virtual uint64_t estimate_objects_overhead(uint64_t) { return 0; }
  virtual void inject_data_error(const ghobject_t& object) = 0;
  virtual void inject_mdata_error(const ghobject_t& object) = 0;
  virtual void compact() = 0;
  virtual bool has_builtin_csum() const = 0;

  const std::string path;
  CephContext* const cct;
};
static_assert(sizeof(ObjectStore) == 48 && sizeof(ObjectStore::CollectionImpl) == 112);
