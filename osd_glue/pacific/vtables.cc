#include "osd_glue/abi_check/abi_check.h"
#include "osd_glue/abi_check/vtable.h"

namespace tandem::glue {

// Pure virtual slots have no names, so each interface is read through a class that implements it.
void probe_vtables(CephContext* /*context*/) {
  // clang-format off
  expect_slots("_ZTV8MemStore", SlotMatch::all, {
      "get_cur_stats()",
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
      "get_ideal_list_max()",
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
      "get_omap_iterator(Handle&, ghobject_t const&)",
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
  });
  expect_slots("_ZTVN8MemStore10CollectionE", SlotMatch::all, {
      "~*",
      "~*",
      "flush()",
      "flush_commit(Context*)",
  });
  expect_slots("_ZTVN8MemStore16OmapIteratorImplE", SlotMatch::all, {
      "seek_to_first()",
      "upper_bound(string const&)",
      "lower_bound(string const&)",
      "valid()",
      "next()",
      "key()",
      "tail_key()",
      "value()",
      "status()",
      "~*",
      "~*",
  });
  expect_slots("_ZTV11C_SaferCond", SlotMatch::all, {
      "finish(int)",
      "sync_finish(int)",
      "~*",
      "~*",
      "complete(int)",
      "sync_complete(int)",
  });
  expect_slots("_ZTVN4ceph7logging12MutableEntryE", SlotMatch::all, {
      "~*",
      "~*",
      "strv() const",
      "size() const",
  });
  expect_slots("_ZTVN4ceph13JSONFormatterE", SlotMatch::leading, {
      "~*",
      "~*",
      "enable_line_break()",
      "flush(ostream&)",
      "reset()",
      "set_status(int, char const*)",
      "output_header()",
      "output_footer()",
      "open_array_section(string_view)",
      "open_array_section_in_ns(string_view, char const*)",
      "open_object_section(string_view)",
      "open_object_section_in_ns(string_view, char const*)",
      "close_section()",
      "dump_unsigned(string_view, u64)",
  });
  expect_slots("_ZTV8HelpHook", SlotMatch::all, {
      "call(string_view, *",
      "call_async(string_view, *",
      "~*",
      "~*",
  });
  // clang-format on
}

}  // namespace tandem::glue
