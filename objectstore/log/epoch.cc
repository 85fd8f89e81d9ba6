#include "objectstore/log/epoch.h"

#include "kv/base/crc32c.h"
#include "objectstore/array/array_write.h"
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
  parity.append(commit.parity);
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

void Epoch::write(LogSpace* space, const Volume& volume, Array* array, Counters& counters) const {
  Frames frames;
  if (space) {
    EpochHeader complete = header;
    complete.payload_bytes = static_cast<uint32_t>(payload.size());
    complete.record_bytes = static_cast<uint32_t>(records.size());
    complete.payload_crc = crc32c(payload);
    complete.record_crc = crc32c(records);
    frames = Frames(space->layout, {complete.run(space->layout)});
    complete.log_stripes = parity.log_stripes.count();  // Their parity is not in frames.
    frames.fill({complete.encode(space->layout.salt()), payload, records});
    space->prepare({header.place, image});
  }
  // No barrier between data and record: recovery checks the one against the other.
  if (array) {
    const EpochPlace place{header.place.sector, frames.memory()};
    write_with_parity(*array, parity, space ? std::optional(place) : std::nullopt);
  } else {
    IoBatch batch;
    for (const DataWrite& write : writes) volume.write(batch, write.extent, write.memory);
    frames.write(batch);
    batch.run_durably();
  }
  counters.commit_data_writes += writes.size();
  counters.commit_data_write_bytes += data_bytes;
  counters.log_bytes += frames.bytes();
}

}  // namespace tandem
