#include "objectstore/log/recovery.h"

#include <algorithm>
#include <map>

#include "kv/base/crc32c.h"
#include "objectstore/log/log_scanner.h"

namespace tandem {
namespace {

struct FoundEpoch {
  EpochHeader header;
  std::optional<std::string> records;
};

std::vector<Record> decode_records(std::string_view bytes) {
  std::vector<Record> records;
  for (Decoder in(bytes, "a log record"); !in.done();) {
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

bool arrived_whole(LogScanner& scanner, const Volume& volume, const EpochHeader& header,
                   const std::vector<Record>& records) {
  return scanner.has_payload(header) && std::ranges::all_of(records, [&](const Record& record) {
           return std::ranges::all_of(
               record.checks, [&](const DataCheck& check) { return data_arrived(volume, check); });
         });
}

}  // namespace

Checkpoint roll_forward(LogSpace& space, std::span<const LogPlace> heads, const Volume& volume,
                        const Checkpoint& checkpoint,
                        const std::function<void(RecoveredRecord&)>& apply) {
  const LogLayout& layout = space.layout;
  LogScanner scanner(layout, checkpoint);
  std::map<Sequence, FoundEpoch> found;
  std::map<uint32_t, LogPlace> ends;  // Of the epochs applied so far, in each log.
  // Whatever lies beyond a break tells damage from a torn tail.
  EpochHeader witness{.watermark = checkpoint.sequence};
  for (const LogPlace head : heads) {
    ends[head.log] = head;
    scanner.scan(head, [&](const EpochHeader& header, std::optional<std::string> records) {
      if (header.watermark > witness.watermark) witness = header;
      found[header.sequence] = {header, std::move(records)};
    });
  }

  Checkpoint reached = checkpoint;
  auto next = found.find(reached.sequence + 1);
  for (; next != found.end(); next = found.find(reached.sequence + 1)) {
    const auto& [header, bytes] = next->second;
    if (!bytes || header.position != reached.position) break;
    std::vector<Record> records = decode_records(*bytes);
    const bool settled = header.sequence <= witness.watermark;
    if (!settled && !arrived_whole(scanner, volume, header, records)) break;
    LogPosition payload = header.position + EpochHeader::kBytes;
    for (Record& record : records) {
      RecoveredRecord recovered{std::move(record), payload, settled};
      payload = payload + recovered.record.payload_bytes;
      apply(recovered);
    }
    const LogRun run = header.run(layout);
    space.recovered(run);
    ends[run.place.log] = run.place + run.sectors;
    reached = {reached.generation, header.sequence, run.position + run.sectors * layout.unit()};
    found.erase(next);
  }

  const std::optional<LogRun> broken =
      next != found.end() ? std::optional(next->second.header.run(layout)) : std::nullopt;
  if (reached.sequence < witness.watermark) {
    throw Error(EIO,
                "the log on {} is damaged: epoch {} at position {} is not whole, although epochs "
                "up to {} were committed. Destroy this OSD, prepare it anew and let Ceph refill it",
                layout.name_of(broken ? broken->place.log : witness.place.log),
                reached.sequence + 1, reached.position.value, witness.watermark);
  }
  for (const auto& [log, end] : ends) {
    if (broken ? log == broken->place.log && scanner.unreadable(end, broken->sectors)
               : scanner.unreadable(end, 1)) {
      throw Error(EIO, "cannot read the log on {} at position {}, where a committed epoch may be",
                  layout.name_of(log), reached.position.value);
    }
  }
  return reached;
}

}  // namespace tandem
