#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "objectstore/check.h"
#include "osd_glue/adapter/linked_devices.h"
#include "osd_glue/adapter/mounted_store.h"
#include "osd_glue/adapter/omap_cursor.h"
#include "osd_glue/adapter/osd_log.h"
#include "osd_glue/adapter/read_buffers.h"
#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// Ceph's ObjectStore, served by the engine. Making one opens no device and starts no thread.
// The ReleaseAdapter in a release's folder adds the functions that not all releases have.
class Adapter : public ObjectStore {
 public:
  Adapter(CephContext* context, const std::string& osd_directory, unsigned flags);

  // adapter_lifecycle.cc
  int mkfs() override;
  bool test_mount_in_use() override;
  int mount() override { return mount_as(read_only_); }
  int umount() override;
  int fsck(bool deep) override { return run_check({.deep = deep}); }
  int repair(bool deep) override { return run_check({.deep = deep, .repair = true}); }
  int write_meta(const std::string& key, const std::string& value) override;
  int read_meta(const std::string& key, std::string* value) override;
  void set_fsid(uuid_d fsid) override;
  uuid_d get_fsid() override;

  // adapter_properties.cc
  std::string get_type() override;
  uint64_t get_min_alloc_size() const override { return kBlockBytes; }
  bool has_builtin_csum() const override { return true; }
  bool is_rotational() override;
  bool is_journal_rotational() override;
  std::string get_default_device_class() override { return is_rotational() ? "hdd" : "ssd"; }
  int get_devices(Strings* disks) override;
  void collect_metadata(StringMap* out) override;
  int statfs(store_statfs_t* out, StringMap* alerts) override;
  int pool_statfs(uint64_t pool, store_statfs_t* out, bool* per_pool_omap) override;
  objectstore_perf_stat_t get_cur_stats() override;
  const ceph::common::PerfCounters* get_perf_counters() const override;
  int flush_cache(std::ostream* out) override;
  int compact() override;

  // adapter_collections.cc
  int queue_transactions(CollectionHandle& handle, std::vector<ceph::os::Transaction>& transactions,
                         const TrackedOpRef& op, ThreadPool::TPHandle* watchdog) override;
  CollectionHandle open_collection(const coll_t& cid) override;
  CollectionHandle create_new_collection(const coll_t& cid) override;
  void set_collection_commit_queue(const coll_t& cid, ContextQueue* queue) override;
  int set_collection_opts(CollectionHandle& handle, const pool_opts_t& options) override;
  int list_collections(std::vector<coll_t>& out) override;
  bool collection_exists(const coll_t& cid) override { return open_collection(cid) != nullptr; }
  int collection_empty(CollectionHandle& handle, bool* empty) override;
  int collection_bits(CollectionHandle& handle) override;
  int collection_list(CollectionHandle& handle, const ghobject_t& start, const ghobject_t& end,
                      int max, std::vector<ghobject_t>* out, ghobject_t* next) override;

  // adapter_objects.cc
  bool exists(CollectionHandle& handle, const ghobject_t& object) override;
  int stat(CollectionHandle& handle, const ghobject_t& object, struct stat* out,
           bool allow_eio) override;
  int read(CollectionHandle& handle, const ghobject_t& object, uint64_t offset, size_t length,
           ceph::bufferlist& out, uint32_t advice) override;
  int readv(CollectionHandle& handle, const ghobject_t& object, IntervalSet& ranges,
            ceph::bufferlist& out, uint32_t advice) override;
  int fiemap(CollectionHandle& handle, const ghobject_t& object, uint64_t offset, size_t length,
             ceph::bufferlist& out) override;
  int fiemap(CollectionHandle& handle, const ghobject_t& object, uint64_t offset, size_t length,
             ExtentMap& out) override;
  int getattr(CollectionHandle& handle, const ghobject_t& object, const char* name,
              ceph::bufferptr& out) override;
  int getattrs(CollectionHandle& handle, const ghobject_t& object,
               std::map<std::string, ceph::bufferptr>& out) override;
  int omap_get(CollectionHandle& handle, const ghobject_t& object, ceph::bufferlist* header,
               BufferMap* out) override;
  int omap_get_header(CollectionHandle& handle, const ghobject_t& object, ceph::bufferlist* header,
                      bool allow_eio) override;
  int omap_get_keys(CollectionHandle& handle, const ghobject_t& object, Strings* out) override;
  int omap_get_values(CollectionHandle& handle, const ghobject_t& object, const Strings& keys,
                      BufferMap* out) override;
  int omap_check_keys(CollectionHandle& handle, const ghobject_t& object, const Strings& keys,
                      Strings* out) override;
  void inject_data_error(const ghobject_t& object) override;
  void inject_mdata_error(const ghobject_t& object) override;
  // Empty if the object does not exist.
  std::optional<OmapCursor> omap_cursor(CollectionHandle& handle, const ghobject_t& object);

 protected:
  int mount_as(bool read_only);
  void refresh_counters();

 private:
  // Throws if the store is not mounted.
  MountedStore& mounted() const;
  Store& engine() const { return mounted().engine(); }
  Options engine_options() const;
  int run_check(const CheckOptions& options);

  // The mounted devices, or else a look at them that takes no lock.
  std::shared_ptr<const LinkedDevices> devices() const;
  // Empty if it cannot be read; mount then says why.
  std::optional<DeviceIdentity> data_label() const noexcept;

  // Runs `work(id)` as OsdLog::or_errno does, or gives -ENOENT if the collection is gone.
  template <typename Work>
  int with_object(std::string_view action, const CollectionHandle& handle, const ghobject_t& object,
                  Work&& work) noexcept;

  const OsdLog log_;
  const bool read_only_;
  ReadBuffers read_buffers_;
  std::optional<Uuid> wanted_fsid_;
  std::mutex meta_mutex_;  // Keeps the label and the file of one key alike.
  // Set and cleared by mount and umount, which Ceph calls while nothing else runs.
  std::unique_ptr<MountedStore> mounted_;
};

}  // namespace tandem::glue
