#pragma once

#include "qa/contract/fixture.h"
#include "qa/model/compare.h"

namespace tandem::contract {

// For the shapes with an SSD cache, which holds a little under 4 MiB. `a_` starts as an image.
class Cached : public Contract {
 protected:
  static constexpr uint64_t kImageBytes = 32 * kMiB;
  static constexpr uint64_t kStride = 64 * kKiB;

  void SetUp() override {
    Contract::SetUp();
    submit(Batch(kPg).write(a_, 0, image_));
    settle();
  }

  // One block in every stride.
  void warm(uint64_t first, uint64_t count, Advice advice = 0) {
    store_->drop_caches();
    for (uint64_t i = first; i < first + count; ++i) {
      model::Comparison(*store_, model_).data(a_, {i * kStride, kBlockBytes}, advice);
    }
    store_->step(Step::cache);
  }
  void dirty(uint64_t first, uint64_t count, Advice advice = 0) {
    for (uint64_t i = first; i < first + count; ++i) {
      const std::string data = pattern(++writes_, kBlockBytes);
      submit(Batch(kPg).write(a_, i * kStride, {{data}}, advice));
    }
    store_->drain_journal();
  }
  uint64_t blocks(std::string_view gauge) { return metric(gauge) / kBlockBytes; }
  uint64_t hdd_reads(const std::function<void()>& action) {
    return requests_of(data_device(), false, action).size();
  }
  // Where the start of these bytes is, on the HDD or in the cache.
  void spoil_on(bool hdd, std::string_view bytes) {
    for (const auto& [device, offset] : find(bytes.substr(0, 16))) {
      if ((device == &data_device()) == hdd && offset % kBlockBytes == 0) device->flip_bit(offset);
    }
  }

  const std::string image_ = pattern(1, kImageBytes);
  uint32_t writes_ = 1;
};

}  // namespace tandem::contract
