#include "objectstore/log/log_scanner.h"

#include <algorithm>

#include "kv/base/crc32c.h"
#include "objectstore/log/frames.h"

namespace tandem {
namespace {

constexpr uint64_t kPieceBytes = kMiB;

}  // namespace

void LogScanner::scan(LogPlace head, const Visit& visit) {
  end_sector_ = head.sector + std::min(layout_.sectors_of(head.log),
                                       layout_.max_recovery_bytes() / layout_.sector_content());
  if (layout_.is_band(head.log)) {
    end_sector_ = std::min(end_sector_, round_up(head.sector + 1, layout_.sectors_of(head.log)));
  }
  for (LogPlace place = head; place.sector < end_sector_;) {
    const std::optional<EpochHeader> header = header_at(place);
    if (header) {
      const ByteRange records{EpochHeader::kBytes + header->payload_bytes, header->record_bytes};
      visit(*header, checked(*header, records, header->record_crc));
    }
    place = place + (header ? header->run(layout_).sectors : 1);
  }
}

bool LogScanner::has_payload(const EpochHeader& header) {
  end_sector_ = header.place.sector + header.run(layout_).sectors;
  return checked(header, {EpochHeader::kBytes, header.payload_bytes}, header.payload_crc)
      .has_value();
}

bool LogScanner::unreadable(LogPlace place, uint64_t sectors) const {
  const auto found = unreadable_.lower_bound({place.log, place.sector});
  return found != unreadable_.end() && *found < std::pair(place.log, place.sector + sectors);
}

std::optional<EpochHeader> LogScanner::header_at(LogPlace place) {
  const std::string_view sector = sector_at(place);
  const auto header = EpochHeader::decode(sector, layout_.salt());
  if (!header || header->generation != checkpoint_.generation || header->place != place ||
      header->position.value % layout_.sector_content() != 0 ||
      header->epoch_bytes() > layout_.max_epoch_bytes() ||
      header->run(layout_).sectors > end_sector_ - place.sector) {
    return std::nullopt;
  }
  char byte = 0;
  const bool valid =
      extract_frames(layout_, header->run(layout_), sector, header->position, 1, &byte);
  return valid ? header : std::nullopt;
}

std::optional<std::string> LogScanner::checked(const EpochHeader& header, ByteRange range,
                                               uint32_t crc) {
  const uint64_t content = layout_.sector_content();
  std::string bytes(range.length, '\0');
  for (uint64_t offset = range.offset; offset < range.end();) {
    const uint64_t step = std::min(range.end(), round_up(offset + 1, content)) - offset;
    const LogRun sector{header.position + round_down(offset, content), header.generation,
                        header.place + offset / content, 1};
    if (!extract_frames(layout_, sector, sector_at(sector.place), header.position + offset, step,
                        &bytes[offset - range.offset])) {
      return std::nullopt;
    }
    offset += step;
  }
  return crc32c(bytes) == crc ? std::optional(std::move(bytes)) : std::nullopt;
}

std::string_view LogScanner::sector_at(LogPlace place) {
  const uint64_t sector_bytes = layout_.sector_bytes();
  if (place.log != piece_start_.log || place.sector < piece_start_.sector ||
      place.sector >= piece_start_.sector + piece_.size() / sector_bytes) {
    piece_start_ = place;
    piece_ = Buffer(std::min(kPieceBytes, (end_sector_ - place.sector) * sector_bytes));
    IoBatch batch;
    layout_.read(batch, place, piece_.span());
    batch.run();
    if (std::ranges::any_of(batch.requests(), &IoRequest::error)) {
      for (const uint64_t bad : layout_.salvage(place, piece_.span())) {
        unreadable_.emplace(place.log, bad);
      }
    }
  }
  return piece_.view().substr((place.sector - piece_start_.sector) * sector_bytes, sector_bytes);
}

}  // namespace tandem
