#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>

#include "objectstore/store.h"
#include "qa/model/model.h"

namespace tandem::model {

// The store did something that it must not.
class Mismatch : public std::runtime_error {
 public:
  template <typename... Args>
  explicit Mismatch(fmt::format_string<Args...> format, Args&&... args)
      : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

// The reads that gave EIO.
struct Unreadable {
  std::set<ObjectId> data;
  size_t metadata = 0;

  bool any() const { return !data.empty() || metadata > 0; }
};

// Reads a store through its public methods, and throws Mismatch where it differs from the model.
class Comparison {
 public:
  // With `unreadable`, an EIO is noted there and the rest is still compared; without, it is thrown.
  Comparison(Store& store, const Model& model, Unreadable* unreadable = nullptr)
      : store_(store), model_(model), unreadable_(unreadable) {}

  // Collections, listings, every object and the space statistics.
  void whole_store();
  // Its bits, and its listing in pages of `page` objects.
  void collection(const CollectionId& collection, size_t page);
  // All four parts, or that it is absent. Of a long hole it reads only the edges.
  void object(const ObjectId& name);
  void data(const ObjectId& name, ByteRange range, Advice advice);

 private:
  void collection_names();
  void usage();
  void absence(const ObjectId& name);
  void all_data(const ObjectId& name, const Content& content);
  void omap(const ObjectId& name, const Object& object);
  template <typename Read>
  void metadata(Read read);

  Store& store_;
  const Model& model_;
  Unreadable* unreadable_;
};

// Store::read into a string.
std::optional<std::string> read(Store& store, const ObjectId& name, ByteRange range,
                                Advice advice = 0);

}  // namespace tandem::model
