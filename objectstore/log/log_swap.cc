#include "objectstore/log/log_swap.h"

#include "kv/base/buffer.h"

namespace tandem {

bool swap_crowded_log(LogSpace& space) {
  const std::optional<LogSpace::Swap> swap = space.plan_swap();
  if (!swap) return false;
  const uint64_t sector_bytes = space.layout.sector_bytes();
  const Buffer source(swap->sectors * sector_bytes);
  IoBatch reads;
  space.layout.read(reads, swap->from, source.span());
  reads.run();
  // It stays where it is, and may yet be readable.
  if (std::ranges::any_of(reads.requests(), &IoRequest::error)) return false;

  const Buffer packed(source.size());
  uint64_t bytes = 0;
  for (const LogRun& run : swap->runs) {
    const uint64_t offset = (run.place.sector - swap->from.sector) * sector_bytes;
    bytes += source.view().copy(packed.data() + bytes, run.sectors * sector_bytes, offset);
  }
  IoBatch writes;
  space.layout.write(writes, swap->to, packed.span().first(bytes));
  writes.run_durably();
  space.swapped(*swap);
  return true;
}

}  // namespace tandem
