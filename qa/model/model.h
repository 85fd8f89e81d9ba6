#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "objectstore/store.h"
#include "qa/model/content.h"

namespace tandem::model {

struct Object {
  Content content;
  Attrs attrs;
  std::string omap_header;
  Attrs omap;
};

// What a Store must hold after the same transactions. It is a value, and a copy shares the
// objects that neither side changes.
class Model {
 public:
  using Collections = std::map<CollectionId, uint32_t>;  // To their bits.
  using Objects = std::map<ObjectId, std::shared_ptr<Object>>;

  // Throws the Error that the store must throw, and then has changed nothing.
  void apply(const Transaction& transaction);
  // The same for a single op.
  void apply(const Transaction& transaction, const Op& op);
  // Adds a model that has other collections and objects.
  void absorb(const Model& other);

  const Collections& collections() const { return collections_; }
  const Objects& objects() const { return objects_; }
  const Object* find(const ObjectId& object) const;
  // In order. The collection must exist.
  std::vector<ObjectId> members(const CollectionId& collection) const;
  // The collection that lists, or would list, the object.
  std::optional<CollectionId> owner(const ObjectId& object) const;
  uint64_t data_bytes() const;

 private:
  class Applier;

  Collections collections_;
  Objects objects_;
};

}  // namespace tandem::model
