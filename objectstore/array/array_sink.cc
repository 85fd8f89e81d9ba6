#include "objectstore/array/array_sink.h"

#include "objectstore/array/array_recovery.h"
#include "objectstore/array/array_write.h"
#include "objectstore/array/parity_commit.h"

namespace tandem {

std::vector<Device*> ArraySink::other_log_copies() {
  const ec::Mask trusted = array_.roster.view()->trusted;
  std::vector<Device*> copies;
  for (uint32_t copy = 0; copy < array_.geometry.parity; ++copy) {
    if (ec::has_bit(trusted, array_.geometry.ssds() + copy)) {
      copies.push_back(&array_.log_copy(copy));
    }
  }
  return copies;
}

void ArraySink::prepare(Commit& commit) const {
  commit.parity.add_writes(array_.geometry, commit.writes);
}

// A parity commit closes the stripes that were open in its round.
bool ArraySink::accepts(const Commit& commit) const {
  return commit.parity.logged.empty() || commit.parity.round == array_.allocator.round();
}

void ArraySink::write(const Epoch& epoch, const Frames& frames) {
  std::optional<EpochPlace> place;
  if (frames.bytes() > 0) place = {epoch.header.place.sector, frames.memory()};
  write_with_parity(array_, epoch.parity, place);
}

bool ArraySink::wants_checkpoint() const {
  return array_.index.newest_chunks() >= options_.parity_commit_blocks;
}

void ArraySink::protect_round(Round round) { commit_parity(array_, round, pending_); }

bool ArraySink::recover(const Found& epoch) {
  return recover_parity(array_, epoch.records, epoch.end_sector - epoch.header.log_stripes,
                        epoch.settled);
}

}  // namespace tandem
