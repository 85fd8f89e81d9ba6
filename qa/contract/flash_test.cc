// Where blocks go on an SSD that is full and old.
#include "qa/contract/fixture.h"
#include "qa/sim/random.h"

namespace tandem::contract {
namespace {

class Flash : public Contract {};

INSTANTIATE_TEST_SUITE_P(, Flash, shapes_with([](const model::Shape& shape) {
                           return std::string_view(shape.name) == "ssd";
                         }),
                         testing::PrintToStringParamName());

TEST_P(Flash, LargeWritesFindLongRunsAfterRandomOverwrites) {
  constexpr uint64_t kObjectBytes = 4 * kMiB;
  constexpr uint64_t kObjectBlocks = kObjectBytes / kBlockBytes;
  start_over({.data_bytes = 128 * kMiB, .log_bytes = 4 * kMiB});
  const uint64_t objects = store_->usage().total_bytes / kObjectBytes * 8 / 10;
  const auto write_all = [&](uint32_t seed) {
    for (uint32_t i = 0; i < objects; ++i) {
      submit(Batch(kPg).write(object(std::to_string(i)), 0, pattern(seed + i, kObjectBytes)));
      settle();
    }
  };
  write_all(0);
  sim::Random random(1);
  for (uint32_t i = 0; i < 2 * objects * kObjectBlocks; ++i) {
    submit(Batch(kPg).write(object(std::to_string(random.below(objects))),
                            random.below(kObjectBlocks) * kBlockBytes, pattern(i, kBlockBytes)));
    if (i % 16 == 0) store_->sync();
  }

  // Among evenly scattered gaps, each object would take some 800.
  EXPECT_LT(requests_of(data_device(), true, [&] { write_all(100); }).size(), 200 * objects);
}

}  // namespace
}  // namespace tandem::contract
