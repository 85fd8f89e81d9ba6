#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "qa/model/batch.h"
#include "qa/model/model.h"
#include "qa/sim/random.h"

namespace tandem::model {

struct Workload {
  int64_t pool = 1;       // It uses this pool, and a shard of the next.
  bool use_meta = true;   // Off where several generators share a store.
  uint32_t families = 6;  // Each is four names with one hash: head, clone, old and temporary.
  uint64_t max_write_bytes = 5 * kMiB;
  uint32_t large_percent = 10;        // How many lengths are drawn from above 64 KiB.
  uint64_t data_bytes = 16 * kMiB;    // With more data than this, it removes some.
  uint32_t compressible_percent = 0;  // Of its writes. A tenth of those are all zeros.
};

// A transaction, and what must come of it.
struct Proposal {
  Batch batch;
  int error = 0;  // If set, the store must throw this code and change nothing.
  Model after;    // The outcome otherwise.
};

// Makes random transactions of every op, most of them valid.
class Generator {
 public:
  Generator(uint64_t seed, const Workload& workload);

  Proposal next(const Model& before);
  // Removes the object with the most data.
  Proposal removal(const Model& before);

  // For reads: a name that it uses, and a range like those that it writes.
  const ObjectId& any_name();
  ByteRange any_range(const Object* object);

 private:
  void start(const Model& before);
  void settle();
  ObjectId choose(const ObjectId& name);
  ObjectId choose_existing(const ObjectId& name);
  const ObjectId& relative_of(const ObjectId& name);

  void add_op(const ObjectId& name);
  void add_write(const ObjectId& name);
  void add_copy(const ObjectId& name);
  void add_attr_op(const ObjectId& name);
  void add_omap_op(const ObjectId& name);
  void add_collection_op(const ObjectId& name);
  void add_invalid_op(const ObjectId& name);

  uint64_t any_length();
  uint64_t any_offset(const Object* object);
  uint64_t near(uint64_t boundary);
  std::string any_key();
  std::string any_value();
  Payload payload(uint64_t length);

  const Workload workload_;
  sim::Random random_;
  std::vector<ObjectId> names_;
  uint32_t next_write_ = 1;
  Proposal draft_;
  size_t settled_ops_ = 0;  // How many of the draft's ops its model has seen.
};

}  // namespace tandem::model
