#pragma once

#include <memory>
#include <vector>

#include "osd_glue/abi_check/abi_check.h"
#include "osd_glue/abi_check/transaction_writer.h"
#include "osd_glue/adapter/names.h"

namespace tandem::glue {

// The host's MemStore with one collection. It is never mounted, so it touches no file. Calling it
// through our declarations shows that both sides pass the same things.
class ProbeStore {
 public:
  explicit ProbeStore(CephContext* context)
      : store_(ObjectStore::create(context, "memstore", "probe", "", 0)) {
    expect(store_ && store_->cct == context && store_->path == "probe", "the layout");
    handle = store_->create_new_collection(cid);
    TransactionWriter writer;
    writer.add({.code = ceph::os::OpCode::mkcoll, .cid = writer.index_of(cid), .split_bits = 3});
    queue(writer);
  }

  ObjectStore& store() { return *store_; }

  // Aims the op at the object.
  ceph::os::OpRecord op(TransactionWriter& writer, ceph::os::OpRecord record) const {
    record.cid = writer.index_of(cid);
    record.oid = writer.index_of(object);
    return record;
  }

  void queue(const TransactionWriter& writer) {
    // Two, so that the host has to step from one to the next by their size.
    std::vector transactions{ceph::os::Transaction(), writer.built};
    store_->queue_transactions(handle, transactions, {}, nullptr);
  }

  const coll_t cid = to_ceph(CollectionId{1, 5});
  const ghobject_t object = to_ceph(ObjectId{.pool = 1, .hash = 5, .name = "a"});
  CollectionHandle handle;

 private:
  std::unique_ptr<ObjectStore> store_;
};

}  // namespace tandem::glue
