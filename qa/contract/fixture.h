#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "objectstore/store.h"
#include "qa/model/batch.h"
#include "qa/model/model.h"
#include "qa/model/pattern.h"
#include "qa/model/shape.h"
#include "qa/sim/machine.h"

// Tests named as in Ceph's store_test.cc check the same behaviour, at the engine.
namespace tandem::contract {

using model::Batch;
using model::pattern;

inline constexpr CollectionId kMeta{};
inline constexpr CollectionId kPg{.pool = 1};

// An object of kPg.
inline ObjectId object(std::string name, uint32_t hash = 0) {
  return {.pool = kPg.pool, .hash = hash, .name = std::move(name)};
}

inline std::string zeros(uint64_t length) { return std::string(length, '\0'); }

// Most suites count on homes, or on the size of the volume, and so leave out shingled disks.
enum class Shingled : bool { no, too };

template <typename Predicate>
auto shapes_with(Predicate wanted, Shingled shingled = Shingled::no) {
  std::vector<model::Shape> chosen;
  for (const model::Shape& shape : model::shapes()) {
    if (shape.shingled && shingled == Shingled::no) continue;
    if (!shape.simulator_only && std::invoke(wanted, shape)) chosen.push_back(shape);
  }
  return testing::ValuesIn(chosen);
}

inline auto shape_named(std::string_view name) {
  return testing::Values(*std::ranges::find(model::shapes(), name, &model::Shape::name));
}

// Keeps what the store tells its listener.
class Recorder final : public Listener {
 public:
  static std::unique_ptr<Completion> completion(uint64_t number);

  void committed(std::span<std::unique_ptr<Completion>> completions) override;
  void failed(const Error& error) override;

  std::vector<uint64_t> numbers() const;
  std::vector<std::string> failures() const;
  void forget_failures_after(size_t count);

 private:
  mutable std::mutex mutex_;
  std::vector<uint64_t> numbers_;
  std::vector<std::string> failures_;
};

// A store of each shape on simulated devices, with kPg made, and a model that follows it.
// When a test ends, the store must equal the model before and after a power cut, and check clean.
class Contract : public testing::TestWithParam<model::Shape> {
 protected:
  void SetUp() override;
  void TearDown() override;

  // Replaces the store with an empty one.
  void start_over(const model::Geometry& geometry, uint32_t sector_bytes = 4096);
  void start_over(const model::Geometry& geometry, const model::MakeDevice& make);
  // One more of this shape, not mounted. The names of its devices start with "other ".
  Devices another_store();

  void submit(const Batch& batch, std::unique_ptr<Completion> completion = nullptr);
  // The code that the store throws, or 0 if it takes the batch. The model follows only then.
  int try_submit(const Batch& batch);

  void compare();
  void remount();      // Unmounts, checks and mounts.
  void power_cycle();  // The same after a power cut, with only what was committed before.
  void check_and_mount();
  void cut_power();  // Leaves no store.
  // The message of the Error that mounting throws; it must write nothing.
  std::string refusal_to_mount(const Devices& devices);
  // The writes, or else the reads, that `action` makes of a device, in the order of their issue.
  std::vector<ByteRange> requests_of(const Device& device, bool writes,
                                     const std::function<void()>& action);
  // Gets everything committed, home from the journal and into a checkpoint.
  void settle();

  std::string read(const ObjectId& name, uint64_t offset = 0, uint64_t length = kMaxObjectBytes);
  uint64_t size(const ObjectId& name);
  bool exists(const ObjectId& name) { return store_->stat(name).has_value(); }
  std::vector<ObjectId> list(const CollectionId& collection);
  uint64_t metric(std::string_view name) { return store_->metric(name); }
  // Every place on any device that holds these bytes.
  std::vector<std::pair<sim::SimDevice*, uint64_t>> find(std::string_view bytes);
  // Flips a bit wherever the start of `bytes` is.
  void spoil(std::string_view bytes);
  // In a stripe set, its first member.
  sim::SimDevice& data_device() { return dynamic_cast<sim::SimDevice&>(*devices_.front()); }
  sim::SimDevice& log_device() {
    return GetParam().journal_device ? dynamic_cast<sim::SimDevice&>(*devices_.back())
                                     : data_device();
  }

  const ObjectId a_ = object("a");
  const ObjectId b_ = object("b");
  const ObjectId c_ = object("c");
  std::shared_ptr<sim::Machine> machine_;
  Devices devices_;
  Recorder recorder_;
  Options options_;
  std::unique_ptr<Store> store_;
  model::Model model_;
};

// The same, for the shapes that have a journal, and for those with a device for it.
class Journal : public Contract {};
class JournalDevice : public Contract {};
// For the bare HDD with scattered logs, and for the one with two journal devices before them.
class Scattered : public Contract {};
class Overflow : public Contract {};
// For the shapes with three data devices.
class Striped : public Contract {};
// For the shapes that cannot repair damage by themselves.
class NoParity : public Contract {};

}  // namespace tandem::contract
