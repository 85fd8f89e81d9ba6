#include "objectstore/log/recovery.h"

#include <algorithm>
#include <map>

#include "objectstore/log/log_scanner.h"
#include "objectstore/log/record_codec.h"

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

}  // namespace

Checkpoint roll_forward(LogSpace& space, std::span<const LogPlace> heads, EpochSink& sink,
                        const Checkpoint& checkpoint,
                        const std::function<void(RecoveredRecord&)>& apply) {
  const LogLayout& layout = space.layout;
  std::vector<LogLayout> copies{layout};
  for (Device* device : sink.other_log_copies()) copies.push_back(layout.copied_to(*device));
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
    const EpochHeader& header = next->second.header;
    const std::optional<std::string>& bytes = next->second.records;
    if (!bytes || header.position != reached.position) break;
    std::vector<Record> records =
        decode_records(header.compressed ? expand_records(*bytes) : *bytes);
    const bool settled = header.sequence <= witness.watermark;
    const LogRun run = header.run(layout);
    const auto has_payload = [&] { return scanners[0].has_payload(header); };
    if (!sink.recover({header, records, run.place.sector + run.sectors, settled, has_payload}))
      break;
    LogPosition payload = header.position + EpochHeader::kBytes;
    for (Record& record : records) {
      RecoveredRecord recovered{std::move(record), payload, settled};
      payload = payload + recovered.record.payload_bytes;
      apply(recovered);
    }
    space.recovered(run);
    ends[run.place.log] = run.place + run.sectors;
    reached = {reached.generation, header.sequence,
               run.position + run.sectors * layout.sector_content()};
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
