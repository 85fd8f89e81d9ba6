#include "objectstore/log/recovery.h"

#include <algorithm>
#include <set>

#include "kv/base/crc32c.h"

namespace tandem {
namespace {

constexpr uint64_t kChunkSectorBytes = kMiB;

// Reads the log forwards in large pieces.
class LogScanner {
 public:
  LogScanner(const LogRing& ring, const Checkpoint& checkpoint)
      : ring_(ring),
        generation_(checkpoint.generation),
        end_(checkpoint.position + ring.max_recovery_bytes()) {}

  LogPosition end() const { return end_; }

  std::optional<EpochHeader> header_at(LogPosition position) {
    char bytes[EpochHeader::kBytes];
    if (!read(position, sizeof bytes, bytes)) return std::nullopt;
    const auto header = EpochHeader::decode({bytes, sizeof bytes}, ring_.salt());
    if (!header || header->generation != generation_ ||
        header->epoch_bytes() > ring_.max_epoch_bytes()) {
      return std::nullopt;
    }
    return header;
  }

  std::optional<std::string> checked(LogPosition position, uint32_t length, uint32_t crc) {
    std::string bytes(length, '\0');
    if (!read(position, length, bytes.data()) || crc32c(bytes) != crc) return std::nullopt;
    return bytes;
  }

  bool has_frame(LogPosition position) {
    char byte = 0;
    return read(position, 1, &byte);
  }

  bool unreadable(LogPosition position, uint64_t length) const {
    const auto found = unreadable_.lower_bound(position);
    return found != unreadable_.end() && *found < position + length;
  }

 private:
  bool read(LogPosition position, uint64_t length, char* out) {
    if (position + length > end_) return false;
    while (length > 0) {
      if (position < chunk_.start || position >= chunk_end_) load(position);
      const uint64_t step = std::min(length, chunk_end_ - position);
      if (!ring_.extract(chunk_, position, step, out)) return false;
      position = position + step;
      length -= step;
      out += step;
    }
    return true;
  }

  void load(LogPosition position) {
    const LogPosition start{round_down(position.value, ring_.unit())};
    chunk_end_ =
        std::min(end_, start + kChunkSectorBytes / LogRing::kFrameBytes * LogRing::kFrameContent);
    chunk_ = ring_.span(start, chunk_end_ - start);
    IoBatch batch;
    ring_.read(batch, chunk_);
    batch.run();
    if (std::ranges::any_of(batch.requests(), &IoRequest::error)) {
      for (const LogPosition bad : ring_.salvage(chunk_)) unreadable_.insert(bad);
    }
  }

  const LogRing& ring_;
  const uint32_t generation_;
  const LogPosition end_;
  LogRing::Span chunk_;
  LogPosition chunk_end_;
  std::set<LogPosition> unreadable_;
};

struct FoundEpoch {
  LogPosition position;
  EpochHeader header;
  std::string records;
};

std::vector<Record> decode_records(const FoundEpoch& epoch) {
  std::vector<Record> records;
  for (Decoder in(epoch.records, "a log record"); !in.done();) {
    records.push_back(Record::decode(in));
  }
  return records;
}

bool data_arrived(const Volume& volume, const DataCheck& check) {
  constexpr uint64_t kStepBlocks = 1024;
  const Buffer blocks(std::min(check.extent.count, kStepBlocks) * kBlockBytes);
  uint32_t crc = 0;
  for (uint64_t done = 0; done < check.extent.count; done += kStepBlocks) {
    const uint64_t count = std::min(check.extent.count - done, kStepBlocks);
    IoBatch batch;
    volume.read(batch, {check.extent.start + done, count}, blocks.data());
    batch.run_checked();
    for (uint64_t i = 0; i < count; ++i) {
      crc = DataCheck::chain(crc, crc32c(blocks.view().substr(i * kBlockBytes, kBlockBytes)));
    }
  }
  return crc == check.crc;
}

bool arrived_whole(LogScanner& log, const Volume& volume, const FoundEpoch& epoch,
                   const std::vector<Record>& records) {
  if (!log.checked(epoch.position + EpochHeader::kBytes, epoch.header.payload_bytes,
                   epoch.header.payload_crc)) {
    return false;
  }
  return std::ranges::all_of(records, [&](const Record& record) {
    return std::ranges::all_of(record.checks,
                               [&](const DataCheck& check) { return data_arrived(volume, check); });
  });
}

}  // namespace

Checkpoint roll_forward(const LogRing& ring, const Volume& volume, const Checkpoint& checkpoint,
                        const std::function<void(RecoveredRecord&)>& apply) {
  LogScanner log(ring, checkpoint);
  const auto after = [&](LogPosition position, const EpochHeader& header) {
    return position + round_up(header.epoch_bytes(), ring.unit());
  };

  std::vector<FoundEpoch> epochs;
  Sequence watermark = checkpoint.sequence;
  LogPosition position = checkpoint.position;
  while (const auto header = log.header_at(position)) {
    if (header->sequence != checkpoint.sequence + epochs.size() + 1) break;
    auto records = log.checked(position + EpochHeader::kBytes + header->payload_bytes,
                               header->record_bytes, header->record_crc);
    if (!records) break;
    watermark = std::max(watermark, header->watermark);
    epochs.push_back({position, *header, std::move(*records)});
    position = after(position, *header);
  }
  // Whatever lies beyond the break tells damage from a torn tail.
  LogPosition unused = position;
  for (LogPosition beyond = position; beyond < log.end();
       beyond = beyond + LogRing::kFrameContent) {
    if (!log.has_frame(beyond)) continue;
    unused = {round_up(beyond.value + 1, ring.unit())};
    if (beyond.value % ring.unit() != 0) continue;
    if (const auto header = log.header_at(beyond))
      watermark = std::max(watermark, header->watermark);
  }
  if (const Sequence missing = checkpoint.sequence + epochs.size() + 1; missing <= watermark) {
    throw Error(EIO,
                "the log on {} is damaged: epoch {} at position {} is not whole, although epochs "
                "up to {} were committed. Destroy this OSD, prepare it anew and let Ceph refill it",
                ring.name(), missing, position.value, watermark);
  }

  Checkpoint reached = checkpoint;
  for (FoundEpoch& epoch : epochs) {
    std::vector<Record> records = decode_records(epoch);
    const bool settled = epoch.header.sequence <= watermark;
    if (!settled && !arrived_whole(log, volume, epoch, records)) break;
    LogPosition payload = epoch.position + EpochHeader::kBytes;
    for (Record& record : records) {
      RecoveredRecord recovered{std::move(record), payload, settled};
      payload = payload + recovered.record.payload_bytes;
      apply(recovered);
    }
    epoch.records = std::string();
    reached.sequence = epoch.header.sequence;
    reached.position = after(epoch.position, epoch.header);
  }

  const auto last = log.header_at(reached.position);
  if (log.unreadable(reached.position, last ? last->epoch_bytes() : EpochHeader::kBytes)) {
    throw Error(EIO, "cannot read the log on {} at position {}, where a committed epoch may be",
                ring.name(), reached.position.value);
  }
  // No position is written twice: were the second write lost, the first one's frames would pass.
  reached.position = unused;
  return reached;
}

}  // namespace tandem
