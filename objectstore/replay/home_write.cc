#include "objectstore/replay/home_write.h"

namespace tandem {

size_t write_home(Core& core, std::span<const HomeWrite> writes) {
  if (writes.empty()) return 0;
  IoBatch batch;
  for (size_t first = 0, end = 0; first < writes.size(); first = end) {
    const HomeWrite& start = writes[first];
    while (end < writes.size() && writes[end].address == start.address + (end - first) &&
           writes[end].memory == start.memory + (end - first) * kBlockBytes) {
      ++end;
    }
    core.volume.write(batch, {start.address, end - first}, start.memory);
  }
  core.volume.arm().run_in_slices(batch, Arm::Work::sweep);
  batch.check();
  IoBatch flush;
  core.volume.flush(flush);
  flush.run_checked();
  return batch.size();
}

}  // namespace tandem
