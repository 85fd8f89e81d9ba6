#pragma once

#include <cstdint>
#include <list>
#include <string>
#include <string_view>

#include "objectstore/transaction.h"

namespace tandem::model {

// Builds a Transaction, and owns what it refers to:
//   store.submit(Batch(pg).touch(a).write(b, 0, "data").transaction());
class Batch {
 public:
  explicit Batch(const CollectionId& collection = {}) : collection_(collection) {}
  Batch(Batch&&) = default;
  Batch& operator=(Batch&&) = default;
  // Spoils the bytes, so that a store which kept a view of them shows it.
  ~Batch();

  Batch& as_backup() {
    transaction_.is_backup = true;
    return *this;
  }

  const Transaction& transaction() const { return transaction_; }

  // Sets the collection of the ops that follow.
  Batch& in(const CollectionId& collection);
  // From here on each op gets table entries of its own, even for a name that is there already.
  Batch& repeat_names();
  // Memory that lives as long as the batch.
  std::string_view keep(std::string bytes);

  Batch& touch(const ObjectId& object);
  Batch& write(const ObjectId& object, uint64_t offset, std::string bytes);
  Batch& write(const ObjectId& object, uint64_t offset, Payload payload, Advice advice);
  Batch& zero(const ObjectId& object, uint64_t offset, uint64_t length);
  Batch& truncate(const ObjectId& object, uint64_t size);
  Batch& remove(const ObjectId& object);
  Batch& rename(const ObjectId& object, const ObjectId& destination);
  Batch& clone(const ObjectId& object, const ObjectId& destination);
  Batch& clone_range(const ObjectId& object, const ObjectId& destination, uint64_t offset,
                     uint64_t length, uint64_t destination_offset);
  Batch& set_alloc_hint(const ObjectId& object, uint64_t object_bytes, uint64_t write_bytes,
                        uint32_t flags = 0);

  Batch& set_attr(const ObjectId& object, std::string name, std::string value);
  Batch& remove_attr(const ObjectId& object, std::string name);
  Batch& clear_attrs(const ObjectId& object);

  Batch& set_omap(const ObjectId& object, std::string key, std::string value);
  Batch& remove_omap(const ObjectId& object, std::string key);
  Batch& remove_omap_range(const ObjectId& object, std::string first, std::string end);
  Batch& set_omap_header(const ObjectId& object, std::string header);
  Batch& clear_omap(const ObjectId& object);

  Batch& make_collection(uint32_t bits);
  Batch& remove_collection();
  Batch& set_bits(uint32_t bits);
  Batch& split(const CollectionId& child, uint32_t bits);
  Batch& merge_into(const CollectionId& destination, uint32_t bits);

 private:
  uint32_t index(const CollectionId& collection);
  Target target(const ObjectId& object);
  Batch& add(Op op);

  CollectionId collection_;
  bool repeat_names_ = false;
  Transaction transaction_;
  std::list<std::string> kept_;
};

// One line for each op, for traces.
std::string describe(const Transaction& transaction);

}  // namespace tandem::model
