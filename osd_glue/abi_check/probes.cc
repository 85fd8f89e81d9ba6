// Layouts are probed by passing values through the host's functions. Only functions that Ceph
// defines out of line are used: whether an inline one is exported can change with any rebuild.

#include <malloc.h>

#include <string>
#include <vector>

#include "kv/base/error.h"
#include "osd_glue/abi_check/abi_check.h"
#include "osd_glue/abi_check/probe_store.h"
#include "osd_glue/abi_check/transaction_writer.h"
#include "osd_glue/abi_check/vtable.h"
#include "osd_glue/adapter/context_members.h"
#include "osd_glue/adapter/names.h"

namespace tandem::glue {
namespace {

using ceph::os::OpCode;

// Expects the host to print these fields of `value`, in this order.
template <typename T>
void expect_dump(T& value, std::initializer_list<std::string_view> fields, std::string_view what) {
  ceph::Formatter* formatter = ceph::Formatter::create("json", "", "");
  formatter->open_object_section("");
  value.dump(formatter);
  formatter->close_section();
  ceph::bufferlist out;
  formatter->flush(out);
  std::string text = out.to_str();
  std::erase_if(text, [](char c) { return c == '"' || c == '\n'; });
  size_t at = 0;
  for (const std::string_view field : fields) {
    at = text.find(field, at);
    if (at == std::string::npos) {
      throw Error(ENOEXEC, "{} differs: {} is not in {}", what, field, text);
    }
  }
}

void probe_ceph_context(CephContext* context) {
  const ContextMembers members(context);
  expect(members.perf_counters() == context->get_perfcounters_collection(),
         "the offset of the counters");
  expect(has_vtable(members.log(), "_ZTVN4ceph7logging3LogE"), "the offset of the log");
  expect(members.config_mutex().native_handle()->__data.__kind == kConfigLayout.lock_kind,
         "the offset of the configuration's lock");
  std::string value;
  expect(members.config().get_val(members.config_values(), "osd_memory_target", &value) == 0 &&
             !value.empty(),
         "the offset of the configuration");
}

void probe_object_names(CephContext* /*context*/) {
  const ObjectId id{3, 7, 0x12345678, "space", "locator", "name", 0x2a, 0x51};
  ghobject_t parsed;
  expect(parsed.parse(to_string(id)), "the text form");
  const ghobject_t ours = to_ceph(id);
  expect(to_engine(parsed) == id && !parsed.max && !parsed.hobj.max, "the layout");
  expect(parsed.hobj.hash_bits_reversed == ours.hobj.hash_bits_reversed &&
             parsed.hobj.hash_nibbles_reversed == ours.hobj.hash_nibbles_reversed,
         "the layout of the cached hashes");
  expect(parsed.parse("GHMAX") && parsed.max && parsed.hobj.max, "the layout of the maximum");

  // Each name is greater in one field, and less in those that should count for less.
  const ObjectId ascending[] = {
      {1, 2, 1, "b", "y", "b", 2, 2},    {1, 2, 1, "b", "y", "b", 2, kNoGeneration},
      {1, 2, 1, "b", "y", "b", 3, 1},    {1, 2, 1, "b", "y", "c", 1, 1},
      {1, 2, 1, "b", "\xff", "a", 1, 1}, {1, 2, 1, "c", "x", "a", 1, 1},
      {1, 2, 3, "a", "x", "a", 1, 1},    {1, 3, 2, "a", "x", "a", 1, 1},
      {1, 3, 1, "a", "x", "a", 1, 1},    {2, -4, 0, "a", "x", "a", 1, 1},
  };
  for (const ObjectId& left : ascending) {
    for (const ObjectId& right : ascending) {
      expect((to_ceph(left) < to_ceph(right)) == (left < right), "the order");
    }
  }
}

void probe_collection_names(CephContext* /*context*/) {
  coll_t parsed;
  expect(parsed.parse("7.1fs3_head") && to_engine(parsed) == CollectionId{7, 0x1f, 3},
         "the layout");
  expect(parsed.parse("meta") && to_engine(parsed) == CollectionId{}, "the meta collection");
  const coll_t ours = to_ceph(CollectionId{9, 0x2e, 1});
  expect(ours.text && std::string_view(ours.text) == "9.2es1_head", "the layout of the text");
}

void probe_statistics(CephContext* /*context*/) {
  const store_statfs_t space{1, 2, 3, 4, 5, 6, 7, 8, 9, 10};
  expect_dump(space,
              {"{total:1,available:2,internally_reserved:3,allocated:4,data_stored:5,",
               "omap_allocated:9,internal_metadata:10}"},
              "store_statfs_t");
  const objectstore_perf_stat_t latency{1, 2};
  expect_dump(latency, {"commit_latency_ns:1,apply_latency_ns:2}"}, "objectstore_perf_stat_t");
}

void probe_transaction_layout(CephContext* /*context*/) {
  std::list<ceph::os::Transaction*> instances;
  ceph::os::Transaction::generate_test_instances(instances);
  ceph::os::Transaction& theirs = *instances.back();
  // A block is larger than asked for by as much as the allocator pleases, so this is only a bound.
  // ProbeStore tries the size itself.
  expect(malloc_usable_size(&theirs) >= sizeof theirs, "the size");
  expect(theirs.op_count > 0 && theirs.ops.length() == theirs.op_count * sizeof(ceph::os::OpRecord),
         "the size of an op");
  for (const ContextList* list : {&theirs.on_applied, &theirs.on_commit, &theirs.on_applied_sync}) {
    expect(list->empty(), "the offset of the callbacks");
  }
}

void probe_transaction_ops(CephContext* /*context*/) {
  const auto expect_op = [](OpCode code, std::initializer_list<std::string_view> fields,
                            std::initializer_list<std::string_view> blobs = {},
                            std::optional<uint32_t> count = {}) {
    TransactionWriter writer;
    for (const uint32_t seed : {0, 1, 2}) writer.index_of(to_ceph(CollectionId{1, seed}));
    for (const char* name : {"a", "b", "c"}) writer.index_of(to_ceph(ObjectId{.name = name}));
    writer.add({code, 1, 1, 11, 12, 2, 2, 13, 14, 15, 16, 17, 18}, blobs, count);
    expect_dump(writer.built, fields, fmt::format("op {}", static_cast<uint32_t>(code)));
  };
  expect_op(OpCode::create, {"op_name:create,"});
  expect_op(OpCode::touch, {"op_name:touch,", "1.1_head", ":b:head"});
  expect_op(OpCode::write, {"op_name:write,", "length:12,offset:11,"}, {"twelve bytes"});
  expect_op(OpCode::zero, {"op_name:zero,", "offset:11,length:12"});
  expect_op(OpCode::truncate, {"op_name:truncate,", "offset:11"});
  expect_op(OpCode::remove, {"op_name:remove,"});
  expect_op(OpCode::setattr, {"op_name:setattr,", "name:k,length:5"}, {"k", "value"});
  expect_op(OpCode::setattrs, {"op_name:setattrs,", "{k:5}"}, {"k", "value"}, 1);
  expect_op(OpCode::rmattr, {"op_name:rmattr,", "name:k"}, {"k"});
  expect_op(OpCode::rmattrs, {"op_name:rmattrs,"});
  expect_op(OpCode::clone, {"op_name:clone,", ":b:head", ":c:head"});
  expect_op(OpCode::clonerange2, {"op_name:clonerange2,", "src_offset:11,len:12,dst_offset:13"});
  expect_op(OpCode::omap_clear, {"op_name:omap_clear,"});
  expect_op(OpCode::omap_setkeys, {"op_name:omap_setkeys,", "{k:5}"}, {"k", "value"}, 1);
  expect_op(OpCode::omap_rmkeys, {"op_name:omap_rmkeys,"}, {"k"}, 1);
  expect_op(OpCode::omap_setheader, {"op_name:omap_setheader,", "length:5"}, {"value"});
  expect_op(OpCode::omap_rmkeyrange, {"omap_rmkeyrange,", "first:k,last:l"}, {"k", "l"});
  expect_op(OpCode::coll_move_rename, {"coll_move_rename,", "1.1_head", "1.2_head", ":c:head"});
  expect_op(OpCode::try_rename, {"rename,", "old_oid:", ":b:head", ":c:head"});
  expect_op(OpCode::setallochint, {"setallochint,", "object_size:15,", "write_size:16"});
  expect_op(OpCode::mkcoll, {"op_name:mkcoll,"});
  expect_op(OpCode::rmcoll, {"op_name:rmcoll,"});
  expect_op(OpCode::coll_hint, {"op_name:coll_hint,", "type:14"}, {"hint"});
  expect_op(OpCode::coll_set_bits, {"op_name:coll_set_bits,", "bits:17"});
  expect_op(OpCode::split_collection2, {"op_split_collection,", "bits:17,rem:18,dest:1.2_head"});
  expect_op(OpCode::merge_collection, {"op_merge_collection,", "dest:1.2_head,bits:17"});
}

class Flag final : public Context {
 public:
  explicit Flag(bool& raised) : raised_(raised) {}

 private:
  void finish(int /*result*/) override { raised_ = true; }

  bool& raised_;
};

void probe_memstore(CephContext* context) {
  ProbeStore memory(context);
  CollectionHandle& handle = memory.handle;
  expect(to_engine(handle->cid) == to_engine(memory.cid), "the layout of a collection");
  const uint64_t references = handle->references;
  handle->_get();
  expect(handle->references == references + 1, "the reference count of a collection");

  TransactionWriter writer;
  writer.add(memory.op(writer, {.code = OpCode::write, .len = 6}), {"abcdef"});
  bool ran_inline = false;
  writer.built.on_applied_sync.push_back(new Flag(ran_inline));
  memory.queue(writer);
  expect(ran_inline, "the offset of on_applied_sync");

  IntervalSet ranges{11, {{1, 2}, {4, 9}}};
  ceph::bufferlist data;
  memory.store().readv(handle, memory.object, ranges, data, 0);
  expect(data.to_str() == "bcef" && ranges.intervals == ExtentMap{{1, 2}, {4, 2}},
         "the layout of interval_set");
}

}  // namespace

void expect(bool holds, std::string_view what) {
  if (!holds) throw Error(ENOEXEC, "{} differs", what);
}

std::span<const Probe> abi_probes() {
  static constexpr Probe kProbes[] = {
      {"virtual functions", probe_vtables},   {"CephContext", probe_ceph_context},
      {"ghobject_t", probe_object_names},     {"coll_t", probe_collection_names},
      {"statistics", probe_statistics},       {"Transaction", probe_transaction_layout},
      {"Transaction", probe_transaction_ops}, {"ObjectStore", probe_memstore},
      {"ObjectStore", probe_release},
  };
  return kProbes;
}

}  // namespace tandem::glue
