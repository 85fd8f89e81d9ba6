#pragma once

#include <functional>
#include <optional>
#include <set>
#include <string>

#include "kv/base/buffer.h"
#include "objectstore/log/epoch_format.h"

namespace tandem {

// Finds the epochs that came after a checkpoint, reading the logs in large pieces.
class LogScanner {
 public:
  // `records` is empty unless they are whole.
  using Visit = std::function<void(const EpochHeader&, std::optional<std::string> records)>;

  LogScanner(const LogLayout& layout, const Checkpoint& checkpoint)
      : layout_(layout), checkpoint_(checkpoint) {}

  // Looks at all that may have been written from the log's head on, across any gaps.
  void scan(LogPlace head, const Visit& visit);
  bool has_payload(const EpochHeader& header);
  // Whether a read of one of these sectors has failed.
  bool unreadable(LogPlace place, uint64_t sectors) const;

 private:
  std::optional<EpochHeader> header_at(LogPlace place);
  // A range within the epoch.
  std::optional<std::string> checked(const EpochHeader& header, ByteRange range, uint32_t crc);
  std::string_view sector_at(LogPlace place);

  const LogLayout& layout_;
  const Checkpoint checkpoint_;
  LogPlace piece_start_;
  Buffer piece_;
  uint64_t end_sector_ = 0;  // Nothing from here on is of interest now.
  std::set<std::pair<uint32_t, uint64_t>> unreadable_;
};

}  // namespace tandem
