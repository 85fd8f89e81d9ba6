#pragma once

#include <sys/stat.h>

#include <cerrno>
#include <iosfwd>
#include <string_view>
#include <vector>

#include "osd_glue/ceph/object_store.h"
#include "osd_glue/ceph/ops.h"

// The virtual functions of Ceph's ObjectStore, in the runs that no supported release breaks up.
// Those with a body are the ones that TandemStore has no use for. Each run names its slots again
// as expect_slots reads them in the host.

// Lays the runs end to end: a class's new slots follow those of its base.
template <typename Base, template <typename> class... Runs>
struct SlotChain : Base {
  using Base::Base;

  static void list_slots(std::vector<std::string_view>& /*out*/) {}
};

template <typename Base, template <typename> class Run, template <typename> class... Rest>
struct SlotChain<Base, Run, Rest...> : SlotChain<Run<Base>, Rest...> {
  using Later = SlotChain<Run<Base>, Rest...>;
  using Later::Later;

  // Appends the signatures of the slots after those of Base.
  static void list_slots(std::vector<std::string_view>& out) {
    for (const std::string_view signature : Run<Base>::kSignatures) out.push_back(signature);
    Later::list_slots(out);
  }
};

template <typename Base>
struct MountSlots : Base {
  using Base::Base;

  virtual const ceph::common::PerfCounters* get_perf_counters() const = 0;
  virtual int queue_transactions(CollectionHandle& handle,
                                 std::vector<ceph::os::Transaction>& transactions,
                                 const TrackedOpRef& op, ThreadPool::TPHandle* watchdog) = 0;
  virtual ~MountSlots() = default;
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

  // clang-format off
  static constexpr std::string_view kSignatures[] = {
      "get_perf_counters() const",
      ("queue_transactions(Handle&, vector<ceph::os::Transaction>&, "
       "boost::intrusive_ptr<TrackedOp>, ThreadPool::TPHandle*)"),
      "~*",
      "~*",
      "upgrade()",
      "get_db_statistics(ceph::Formatter*)",
      "generate_db_histogram(ceph::Formatter*)",
      "flush_cache(ostream*)",
      "dump_perf_counters(ceph::Formatter*)",
      "dump_cache_stats(ceph::Formatter*)",
      "dump_cache_stats(ostream&)",
      "get_type()",
      "test_mount_in_use()",
      "mount()",
      "umount()",
  };
  // clang-format on
};

template <typename Base>
struct UpkeepSlots : Base {
  using Base::Base;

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

  // clang-format off
  static constexpr std::string_view kSignatures[] = {
      "fsck(bool)",
      "repair(bool)",
      "quick_fix()",
      "set_cache_shards(u32)",
      "validate_hobject_key(hobject_t const&) const",
      "get_max_attr_name_length()",
      "mkfs()",
      "mkjournal()",
      "needs_journal()",
      "wants_journal()",
      "allows_journal()",
  };
  // clang-format on
};

template <typename Base>
struct PropertySlots : Base {
  using Base::Base;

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

  // clang-format off
  static constexpr std::string_view kSignatures[] = {
      "get_min_alloc_size() const",
      "get_devices(set<string>*)",
      "is_sync_onreadable() const",
      "is_rotational()",
      "is_journal_rotational()",
      "get_default_device_class()",
      "get_numa_node(int*, set<int>*, set<string>*)",
      "can_sort_nibblewise()",
      "statfs(store_statfs_t*, map<string, string>*)",
      "pool_statfs(u64, store_statfs_t*, bool*)",
      "collect_metadata(map<string, string>*)",
      "write_meta(string const&, string const&)",
      "read_meta(string const&, string*)",
  };
  // clang-format on
};

template <typename Base>
struct ObjectSlots : Base {
  using Base::Base;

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

  // clang-format off
  static constexpr std::string_view kSignatures[] = {
      "open_collection(coll_t const&)",
      "create_new_collection(coll_t const&)",
      "set_collection_commit_queue(coll_t const&, ContextQueue*)",
      "exists(Handle&, ghobject_t const&)",
      "set_collection_opts(Handle&, pool_opts_t const&)",
      "stat(Handle&, ghobject_t const&, stat*, bool)",
      "read(Handle&, ghobject_t const&, u64, u64, bufferlist&, u32)",
      "fiemap(Handle&, ghobject_t const&, u64, u64, bufferlist&)",
      "fiemap(Handle&, ghobject_t const&, u64, u64, map<u64, u64>&)",
      "readv(Handle&, ghobject_t const&, interval_set<u64, map>&, bufferlist&, u32)",
      "dump_onode(Handle&, ghobject_t const&, string const&, ceph::Formatter*)",
      "getattr(Handle&, ghobject_t const&, char const*, bufferptr&)",
      "getattrs(Handle&, ghobject_t const&, map<string, bufferptr>&)",
      "list_collections(vector<coll_t>&)",
      "collection_exists(coll_t const&)",
      "collection_empty(Handle&, bool*)",
      "collection_bits(Handle&)",
      ("collection_list(Handle&, ghobject_t const&, ghobject_t const&, int, "
       "vector<ghobject_t>*, ghobject_t*)"),
      ("collection_list_legacy(Handle&, ghobject_t const&, ghobject_t const&, int, "
       "vector<ghobject_t>*, ghobject_t*)"),
      "omap_get(Handle&, ghobject_t const&, bufferlist*, map<string, bufferlist>*)",
      "omap_get_header(Handle&, ghobject_t const&, bufferlist*, bool)",
      "omap_get_keys(Handle&, ghobject_t const&, set<string>*)",
      "omap_get_values(Handle&, ghobject_t const&, set<string> const&, map<string, bufferlist>*)",
      "omap_check_keys(Handle&, ghobject_t const&, set<string> const&, set<string>*)",
  };
  // clang-format on
};

template <typename Base>
struct ClosingSlots : Base {
  using Base::Base;

  virtual int flush_journal() { return -EOPNOTSUPP; }
  virtual int dump_journal(std::ostream&) { return -EOPNOTSUPP; }
  virtual int snapshot(const std::string&) { return -EOPNOTSUPP; }
  virtual void set_fsid(uuid_d fsid) = 0;
  virtual uuid_d get_fsid() = 0;
  virtual uint64_t estimate_objects_overhead(uint64_t) { return 0; }
  virtual void inject_data_error(const ghobject_t& object) = 0;
  virtual void inject_mdata_error(const ghobject_t& object) = 0;
  virtual int compact() = 0;  // Pacific ignores the result.
  virtual bool has_builtin_csum() const = 0;

  // clang-format off
  static constexpr std::string_view kSignatures[] = {
      "flush_journal()",
      "dump_journal(ostream&)",
      "snapshot(string const&)",
      "set_fsid(uuid_d)",
      "get_fsid()",
      "estimate_objects_overhead(u64)",
      "inject_data_error(ghobject_t const&)",
      "inject_mdata_error(ghobject_t const&)",
      "compact()",
      "has_builtin_csum() const",
  };
  // clang-format on
};
