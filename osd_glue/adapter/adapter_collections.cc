#include "osd_glue/adapter/adapter.h"
#include "osd_glue/adapter/names.h"
#include "osd_glue/adapter/pool_options.h"
#include "osd_glue/adapter/settings.h"

namespace tandem::glue {
namespace {

CollectionId id_of(const coll_t& cid) {
  const std::optional<CollectionId> id = to_engine(cid);
  if (!id) throw Error(EINVAL, "{} is a temporary collection, which only FileStore has", cid.text);
  return *id;
}

}  // namespace

int Adapter::queue_transactions(CollectionHandle& handle,
                                std::vector<ceph::os::Transaction>& transactions,
                                const TrackedOpRef& /*op*/, ThreadPool::TPHandle* watchdog) {
  const int result = log_.or_abort("a transaction", [&] {
    try {
      mounted().queue(Collection::of(handle), transactions, watchdog);
      return 0;
    } catch (const Error& error) {
      // The OSD has already acted as if it were applied, so it cannot go on without it.
      if (!Settings(cct).throws_for_refused_transaction()) throw;
      return -error.code();
    }
  });
  if (result < 0) throw int{result};
  return 0;
}

CollectionHandle Adapter::open_collection(const coll_t& cid) {
  return log_.or_abort("open_collection", [&]() -> CollectionHandle {
    const std::optional<CollectionId> id = to_engine(cid);
    return id ? mounted().collections().find(*id) : nullptr;
  });
}

CollectionHandle Adapter::create_new_collection(const coll_t& cid) {
  return log_.or_abort("create_new_collection",
                       [&] { return mounted().collections().get(id_of(cid)); });
}

void Adapter::set_collection_commit_queue(const coll_t& cid, ContextQueue* queue) {
  log_.or_abort("set_collection_commit_queue", [&] {
    if (queue && !queue->has_expected_layout()) {
      log_.write(
          Severity::warning,
          fmt::format("unknown layout of ContextQueue: commits of {} take a slower way", cid.text));
      return;
    }
    // On an HDD a shard's one thread may be in a long read, behind which commits would wait.
    if (is_journal_rotational() || data_label().value_or(DeviceIdentity{}).cache.bytes > 0) return;
    mounted().collections().get(id_of(cid))->shard_queue = queue;
  });
}

int Adapter::set_collection_opts(CollectionHandle& handle, const pool_opts_t& options) {
  const CollectionId& id = Collection::of(handle).id;
  try {
    engine().set_compression(id.pool, compression_of(options, Settings(cct)));
    return 0;
  } catch (const Error& error) {
    // The OSD stops for any error but this one, and data is safe without compression.
    log_.write(Severity::warning,
               fmt::format("pool {} is not compressed: {}", id.pool, error.what()));
    engine().set_compression(id.pool, {});
    return -EOPNOTSUPP;
  }
}

int Adapter::list_collections(std::vector<coll_t>& out) {
  return log_.or_errno("list_collections", [&] {
    for (const CollectionId& id : engine().collections()) out.push_back(to_ceph(id));
    return 0;
  });
}

int Adapter::collection_empty(CollectionHandle& handle, bool* empty) {
  return log_.or_errno("collection_empty", [&] {
    const std::optional<Listing> listing = engine().list(Collection::of(handle).id, {}, {}, 1);
    if (!listing) return -ENOENT;
    *empty = listing->objects.empty();
    return 0;
  });
}

int Adapter::collection_bits(CollectionHandle& handle) {
  return log_.or_errno("collection_bits", [&] {
    const std::optional<uint32_t> bits = engine().collection_bits(Collection::of(handle).id);
    return bits ? static_cast<int>(*bits) : -ENOENT;
  });
}

int Adapter::collection_list(CollectionHandle& handle, const ghobject_t& start,
                             const ghobject_t& end, int max, std::vector<ghobject_t>* out,
                             ghobject_t* next) {
  return log_.or_errno("collection_list", [&] {
    const Collection& collection = Collection::of(handle);
    if (!collection.exists) return -ENOENT;
    std::optional<Listing> listing = Listing();
    if (!is_max(start)) {
      listing = engine().list(collection.id, to_engine(start),
                              is_max(end) ? std::nullopt : std::optional(to_engine(end)),
                              minus(std::max(max, 0), out->size()));
    }
    if (!listing) return -ENOENT;
    // `next` may be `start`, which is not read from here on.
    for (ObjectId& object : listing->objects) out->push_back(to_ceph(std::move(object)));
    if (next) *next = listing->next ? to_ceph(std::move(*listing->next)) : max_object();
    return 0;
  });
}

}  // namespace tandem::glue
