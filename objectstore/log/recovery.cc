#include "objectstore/log/recovery.h"

#include <algorithm>
#include <map>

#include "kv/base/crc32c.h"
#include "objectstore/array/array_recovery.h"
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

Checkpoint roll_forward(LogSpace& space, std::span<const LogPlace> heads, const Media& media,
                        const Checkpoint& checkpoint,
                        const std::function<void(RecoveredRecord&)>& apply) {
  const LogLayout& layout = space.layout;
  const std::vector<LogLayout> copies = layout.copies();
  std::vector<LogScanner> scanners;
  scanners.reserve(copies.size());
  for (const LogLayout& copy : copies) scanners.emplace_back(copy, checkpoint);
  std::map<Sequence, FoundEpoch> found;
  std::map<uint32_t, LogPlace> ends;  // Of the epochs applied so far, in each log.
  // Whatever lies beyond a break tells damage from a torn tail.
  EpochHeader witness{.watermark = checkpoint.sequence};
  for (const LogPlace head : heads) {
    ends[head.log] = head;
    for (LogScanner& scanner : scanners) {
      scanner.scan(head, [&](const EpochHeader& header, std::optional<std::string> records) {
        if (header.watermark > witness.watermark) witness = header;
        FoundEpoch& epoch = found[header.sequence];
        if (!epoch.records) epoch = {header, std::move(records)};
      });
    }
  }

  Checkpoint reached = checkpoint;
  auto next = found.find(reached.sequence + 1);
  for (; next != found.end(); next = found.find(reached.sequence + 1)) {
    const auto& [header, bytes] = next->second;
    if (!bytes || header.position != reached.position) break;
    std::vector<Record> records = decode_records(*bytes);
    const bool settled = header.sequence <= witness.watermark;
    const LogRun run = header.run(layout);
    if (media.array ? !recover_parity(*media.array, records,
                                      run.place.sector + run.sectors - header.log_stripes, settled)
                    : !settled && !arrived_whole(scanners[0], media.volume, header, records)) {
      break;
    }
    LogPosition payload = header.position + EpochHeader::kBytes;
    for (Record& record : records) {
      RecoveredRecord recovered{std::move(record), payload, settled};
      payload = payload + recovered.record.payload_bytes;
      apply(recovered);
    }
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
  const auto unreadable = [&](LogPlace place, uint64_t sectors) {
    return std::ranges::all_of(
        scanners, [&](const LogScanner& scanner) { return scanner.unreadable(place, sectors); });
  };
  for (const auto& [log, end] : ends) {
    if (broken ? log == broken->place.log && unreadable(end, broken->sectors)
               : unreadable(end, 1)) {
      throw Error(EIO, "cannot read the log on {} at position {}, where a committed epoch may be",
                  layout.name_of(log), reached.position.value);
    }
  }
  return reached;
}

}  // namespace tandem
