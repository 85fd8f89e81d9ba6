#include "objectstore/array/mirrored_record.h"

namespace tandem {

MirroredRecord::Copy& MirroredRecord::copy_on(const Roster::View& view, uint32_t seat) {
  Copy& copy = copies_[seat];
  if (copy.device == view.devices[seat]) return copy;
  copy.record.reset();
  copy.sequence = 0;
  copy.device = view.devices[seat];
  if (copy.device) {
    copy.record.emplace(*copy.device, place_, static_cast<uint32_t>(roster_.label().salt));
  }
  return copy;
}

std::optional<std::string> MirroredRecord::load() {
  const Roster::Snapshot view = roster_.view();
  ec::for_each_bit(view->trusted & roster_.geometry.ssd_seats(), [&](uint32_t seat) {
    Copy& copy = copy_on(*view, seat);
    try {
      std::optional<std::string> value = copy.record->load();
      if (!copy.record->degraded()) copy.sequence = copy.record->sequence();
      if (!value || copy.record->sequence() <= sequence_) return;
      sequence_ = copy.record->sequence();
      value_ = std::move(*value);
    } catch (const Error& error) {
      if (error.code() != EIO) throw;
    }
  });
  return sequence_ > 0 ? std::optional(value_) : std::nullopt;
}

void MirroredRecord::store(std::string_view value) {
  value_ = value;
  ++sequence_;
  heal();
}

void MirroredRecord::heal() {
  const Roster::Snapshot view = roster_.view();
  for (uint32_t seat = 0; seat < copies_.size(); ++seat) {
    Copy& copy = copy_on(*view, seat);
    if (!copy.record || copy.sequence == sequence_) continue;
    try {
      copy.record->store(value_, sequence_);
      copy.sequence = sequence_;
    } catch (const Error& error) {
      if (error.code() != EIO) throw;
      roster_.drop(*view, ec::bit(seat), error.what());
    }
  }
}

}  // namespace tandem
