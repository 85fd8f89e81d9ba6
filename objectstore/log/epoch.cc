#include "objectstore/log/epoch.h"

#include "kv/base/crc32c.h"
#include "objectstore/log/frames.h"

namespace tandem {
namespace {

constexpr size_t kMaxKeptBytes = 256 * kKiB;

std::string emptied(std::string& bytes) {
  bytes.clear();
  return bytes.capacity() <= kMaxKeptBytes ? std::move(bytes) : std::string();
}

}  // namespace

void Epoch::add(Commit& commit) {
  payload += commit.payload;
  records += commit.encoded;
  for (DataWrite& write : commit.writes) {
    data_bytes += write.extent.count * kBlockBytes;
    writes.push_back(std::move(write));
  }
  commit.writes.clear();
  ++commits;
  if (commit.submitted) {
    ++transactions;
    submitted_sum += commit.submitted->count();
  }
}

void Epoch::clear() {
  // Swapped, because a string that is assigned a short one keeps its memory.
  Epoch blank{.payload = emptied(payload), .records = emptied(records)};
  std::swap(*this, blank);
}

void Epoch::write(LogSpace* space, const Volume& volume, Counters& counters) const {
  IoBatch batch;
  for (const DataWrite& write : writes) volume.write(batch, write.extent, write.memory);
  Frames frames;
  if (space) {
    EpochHeader complete = header;
    complete.payload_bytes = static_cast<uint32_t>(payload.size());
    complete.record_bytes = static_cast<uint32_t>(records.size());
    complete.payload_crc = crc32c(payload);
    complete.record_crc = crc32c(records);
    frames = Frames(space->layout, {complete.run(space->layout)});
    frames.fill({complete.encode(space->layout.salt()), payload, records});
    frames.write(batch);
    space->prepare({header.place, image});
  }
  // No barrier between data and record: recovery checks the one against the other.
  batch.run_durably();
  counters.commit_data_writes += writes.size();
  counters.commit_data_write_bytes += data_bytes;
  counters.log_bytes += frames.bytes();
}

}  // namespace tandem
