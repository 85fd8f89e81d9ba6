#include "qa/contract/fixture.h"

#include <climits>

#include "objectstore/check.h"
#include "qa/contract/array_fixture.h"
#include "qa/model/compare.h"
#include "qa/sim/virtual_clock.h"

namespace tandem::contract {
namespace {

struct Numbered final : Completion {
  explicit Numbered(uint64_t value) : number(value) {}
  uint64_t number;
};

bool any_shape(const model::Shape& /*shape*/) { return true; }
bool replays_to_the_hdd(const model::Shape& shape) { return shape.journaled && !shape.cached; }
bool has_a_journal_device(const model::Shape& shape) {
  return shape.journal_device && shape.name != std::string_view("hdd_cache");
}

}  // namespace

INSTANTIATE_TEST_SUITE_P(, Contract, shapes_with(any_shape, Shingled::too),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, Journal, shapes_with(replays_to_the_hdd),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, JournalDevice, shapes_with(has_a_journal_device),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, Scattered, shape_named("hdd"), testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, Overflow, shape_named("hdd_overflow"),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, Parity, shapes_with(&model::Shape::parity),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, NoParity, shapes_with(std::not_fn(&model::Shape::parity)),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, Striped, shapes_with(&model::Shape::striped),
                         testing::PrintToStringParamName());

std::unique_ptr<Completion> Recorder::completion(uint64_t number) {
  return std::make_unique<Numbered>(number);
}

void Recorder::committed(std::span<std::unique_ptr<Completion>> completions) {
  const std::lock_guard lock(mutex_);
  for (const auto& completion : completions) {
    if (completion) numbers_.push_back(static_cast<Numbered&>(*completion).number);
  }
}

void Recorder::failed(const Error& error) {
  const std::lock_guard lock(mutex_);
  failures_.emplace_back(error.what());
}

std::vector<uint64_t> Recorder::numbers() const {
  const std::lock_guard lock(mutex_);
  return numbers_;
}

std::vector<std::string> Recorder::failures() const {
  const std::lock_guard lock(mutex_);
  return failures_;
}

void Recorder::forget_failures_after(size_t count) {
  const std::lock_guard lock(mutex_);
  failures_.resize(count);
}

void Contract::SetUp() {
  options_.listener = &recorder_;
  options_.clock = std::make_shared<sim::VirtualClock>();
  options_.scheduling = Scheduling::manual;
  start_over({.data_bytes = 512 * kMiB, .log_bytes = 16 * kMiB});
}

void Contract::TearDown() {
  if (HasFailure() || store_ == nullptr) return;
  compare();
  store_->sync();
  EXPECT_EQ(recorder_.failures(), std::vector<std::string>{});
  power_cycle();
  compare();
}

void Contract::start_over(const model::Geometry& geometry, uint32_t sector_bytes) {
  start_over(geometry, [&](const std::string& name, uint64_t bytes) {
    return machine_->add_device(name, bytes, sector_bytes);
  });
}

void Contract::start_over(const model::Geometry& geometry, const model::MakeDevice& make) {
  store_.reset();
  machine_ = sim::Machine::create();
  devices_ = GetParam().format(geometry, make, 1);
  store_ = Store::mount(devices_, options_);
  model_ = {};
  submit(Batch(kPg).make_collection(0));
  store_->sync();
}

Devices Contract::another_store() {
  const auto make = [&](const std::string& name, uint64_t bytes) {
    return machine_->add_device("other " + name, bytes);
  };
  return GetParam().format({.data_bytes = 32 * kMiB, .log_bytes = kMinLogBytes}, make, 2);
}

void Contract::submit(const Batch& batch, std::unique_ptr<Completion> completion) {
  store_->submit(batch.transaction(), std::move(completion));
  for (const Op& op : batch.transaction().ops) model_.apply(batch.transaction(), op);
}

int Contract::try_submit(const Batch& batch) {
  try {
    store_->submit(batch.transaction());
  } catch (const Error& error) {
    return error.code();
  }
  model_.apply(batch.transaction());
  return 0;
}

void Contract::compare() { model::Comparison(*store_, model_).whole_store(); }

void Contract::remount() {
  store_->unmount();
  power_cycle();
}

void Contract::power_cycle() {
  cut_power();
  check_and_mount();
}

void Contract::cut_power() {
  // A store's threads outlive the cut for a moment, and may report the dead devices.
  const size_t before = recorder_.failures().size();
  machine_->cut_power();
  store_.reset();
  recorder_.forget_failures_after(before);
  machine_->restart();
}

std::string Contract::refusal_to_mount(const Devices& devices) {
  const auto writes = [&] {
    uint64_t count = 0;
    for (const auto& one : devices) count += dynamic_cast<sim::SimDevice&>(*one).counts().writes;
    return count;
  };
  const uint64_t before = writes();
  try {
    Store::mount(devices, options_);
  } catch (const Error& error) {
    EXPECT_EQ(writes(), before);
    return error.what();
  }
  return "(it mounted)";
}

void Contract::check_and_mount() {
  for (const Finding& finding : check(devices_, {.deep = true}).findings) {
    ADD_FAILURE() << "check: " << finding.message;
  }
  store_ = Store::mount(devices_, options_);
}

std::vector<ByteRange> Contract::requests_of(const Device& device, bool writes,
                                             const std::function<void()>& action) {
  std::vector<ByteRange> ranges;
  machine_->keep_order();
  machine_->set_hook([&](const IoRequest& request) {
    if (request.device == &device && request.kind != IoKind::flush &&
        (request.kind != IoKind::read) == writes) {
      ranges.push_back({request.offset, request.buffer.size()});
    }
    return sim::Fault{};
  });
  action();
  machine_->set_hook({});
  return ranges;
}

std::vector<std::pair<sim::SimDevice*, uint64_t>> Contract::find(std::string_view bytes) {
  std::vector<std::pair<sim::SimDevice*, uint64_t>> places;
  for (const auto& one : devices_) {
    auto& device = dynamic_cast<sim::SimDevice&>(*one);
    for (const uint64_t offset : device.find(bytes)) places.emplace_back(&device, offset);
  }
  return places;
}

void Contract::spoil(std::string_view bytes) {
  const auto places = find(bytes.substr(0, 16));
  ASSERT_FALSE(places.empty());
  for (const auto& [device, offset] : places) device->flip_bit(offset);
}

void Contract::settle() {
  store_->sync();
  store_->drain_journal();
  if (!GetParam().cached) return;
  store_->flush_cache();
  while (metric("cache_flushing") != 0) store_->step(Step::cache);
}

std::string Contract::read(const ObjectId& name, uint64_t offset, uint64_t length) {
  return model::read(*store_, name, {offset, length}).value_or("(absent)");
}

uint64_t Contract::size(const ObjectId& name) {
  const std::optional<ObjectStat> stat = store_->stat(name);
  if (!stat) throw model::Mismatch("{} is absent", to_string(name));
  return stat->size;
}

std::vector<ObjectId> Contract::list(const CollectionId& collection) {
  const std::optional<Listing> listing = store_->list(collection, {}, {}, INT_MAX);
  if (!listing) throw model::Mismatch("{} is absent", to_string(collection));
  EXPECT_FALSE(listing->next);
  return listing->objects;
}

}  // namespace tandem::contract
