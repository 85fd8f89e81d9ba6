#include "objectstore/background/home_writer.h"

namespace tandem {

size_t HomeWriter::write(std::span<const HomeWrite> writes) {
  if (writes.empty()) return 0;
  IoBatch batch;
  for (size_t first = 0, end = 0; first < writes.size(); first = end) {
    const HomeWrite& start = writes[first];
    while (end < writes.size() && writes[end].address == start.address + (end - first) &&
           writes[end].memory == start.memory + (end - first) * kBlockBytes) {
      ++end;
    }
    volume_.write(batch, {start.address, end - first}, start.memory);
  }
  volume_.arm().run_in_slices(batch, Arm::Work::sweep);
  batch.check();
  IoBatch flush;
  volume_.flush(flush);
  flush.run_checked();
  return batch.size();
}

}  // namespace tandem
