#include "objectstore/log/plain_sink.h"

#include <algorithm>

#include "kv/base/crc32c.h"

namespace tandem {

void PlainSink::write(const Epoch& epoch, const Frames& frames) {
  IoBatch batch;
  for (const DataWrite& write : epoch.writes) volume_.write(batch, write.extent, write.memory);
  frames.write(batch);
  batch.run_durably();
}

bool PlainSink::recover(const Found& epoch) {
  const auto arrived = [this](const Record& record) {
    return std::ranges::all_of(record.checks, [this](auto& check) { return data_arrived(check); });
  };
  return epoch.settled || (epoch.has_payload() && std::ranges::all_of(epoch.records, arrived));
}

bool PlainSink::data_arrived(const DataCheck& check) const {
  constexpr uint64_t kStepBlocks = 1024;
  const Buffer blocks(std::min(check.extent.count, kStepBlocks) * kBlockBytes);
  uint32_t crc = 0;
  for (uint64_t done = 0; done < check.extent.count; done += kStepBlocks) {
    const uint64_t count = std::min(check.extent.count - done, kStepBlocks);
    IoBatch batch;
    volume_.read(batch, {check.extent.start + done, count}, blocks.data());
    batch.run_checked();
    for (uint64_t i = 0; i < count; ++i) {
      crc = DataCheck::chain(crc, crc32c(blocks.view().substr(i * kBlockBytes, kBlockBytes)));
    }
  }
  return crc == check.crc;
}

}  // namespace tandem
