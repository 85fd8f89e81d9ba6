#include "objectstore/log/epoch.h"

#include "kv/base/crc32c.h"
#include "objectstore/log/record_codec.h"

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

void Epoch::compress(uint64_t sector_content) {
  const std::optional<std::string> compressed = compress_records(records);
  const uint64_t last_sector_bytes = (log_bytes() - 1) % sector_content + 1;
  if (!compressed || records.size() - compressed->size() < last_sector_bytes) return;
  records.assign(*compressed);
  header.compressed = true;
}

void Epoch::clear() {
  // Swapped, because a string that is assigned a short one keeps its memory.
  Epoch blank{.payload = emptied(payload), .records = emptied(records)};
  std::swap(*this, blank);
}

Frames Epoch::make_frames(const LogLayout& layout) const {
  EpochHeader complete = header;
  complete.payload_bytes = static_cast<uint32_t>(payload.size());
  complete.record_bytes = static_cast<uint32_t>(records.size());
  complete.payload_crc = crc32c(payload);
  complete.record_crc = crc32c(records);
  Frames frames(layout, {complete.run(layout)});
  complete.log_stripes = parity.log_stripes.count();  // Their parity is not in frames.
  frames.fill({complete.encode(layout.salt()), payload, records});
  return frames;
}

}  // namespace tandem
