#include "objectstore/log/log_layout.h"

#include <algorithm>

namespace tandem {

LogLayout::LogLayout(const DeviceSet& devices, Device& data_device)
    : data_device_(data_device),
      scatter_(devices.data().label.identity.scatter),
      groups_start_(devices.data().label.volume_start()),
      scattered_logs_(devices.data().label.scattered_logs()),
      has_bands_(devices.data().label.identity.is_shingled() && scattered_logs_ > 0),
      salt_(devices.data().label.salt),
      sector_bytes_(devices.data().label.sector_bytes) {
  uint64_t sectors = scattered_logs_ * sectors_of(kFirstScattered);
  const auto add_fixed = [&](Device& device, uint64_t bytes) {
    if (bytes == 0) return;
    fixed_.push_back({&device, kHeadBytes, bytes / sector_bytes_});
    sectors += fixed_.back().sectors;
  };
  const DeviceIdentity& store = devices.data().label.identity;
  add_fixed(data_device_, store.in_array() ? store.array.log_bytes : store.log_bytes);
  for (const auto& journal : devices.journals())
    add_fixed(*journal.device, journal.label.identity.log_bytes);

  // The part of a band that has been replayed is of no use until all of it has.
  if (has_bands_) sectors /= 2;
  capacity_ = sectors * sector_content();
  const uint64_t scattered = scattered_logs_ * sectors_of(kFirstScattered) * sector_content();
  fast_capacity_ = fixed_.empty() ? capacity_ : capacity_ - scattered;
  // Half of a scattered log holds a whole RBD object.
  const uint64_t epoch_sectors =
      fixed_.empty() ? sectors_of(kFirstScattered) / 2 : sectors_of(0) / 4;
  max_epoch_bytes_ = std::min(epoch_sectors, 8 * kMiB / sector_content()) * sector_content();
  // On an array, most of the stream is parity.
  max_recovery_bytes_ =
      (store.in_array() ? sectors : std::min(sectors, 128 * kMiB / sector_content())) *
      sector_content();
}

LogLayout LogLayout::copied_to(Device& device) const {
  LogLayout copy = *this;
  copy.fixed_.at(0).device = &device;
  return copy;
}

LogLayout::Area LogLayout::area_of(uint32_t log) const {
  if (log < fixed_.size()) return fixed_[log];
  if (!is_scattered(log) || log >= end_log()) return {&data_device_, 0, 0};
  const uint64_t group_end = groups_start_ + (log - kFirstScattered + 1) * scatter_.group_bytes;
  return {&data_device_, group_end - scatter_.log_bytes, scatter_.log_bytes / sector_bytes_};
}

uint32_t LogLayout::nearest(uint64_t byte) const {
  const uint64_t half_gap = (scatter_.group_bytes - scatter_.log_bytes) / 2;
  const uint64_t group = minus(byte, groups_start_ + half_gap) / scatter_.group_bytes;
  return kFirstScattered + std::min<uint64_t>(group, scattered_logs_ - 1);
}

// Two pieces where the log wraps around.
template <typename Add>
void LogLayout::for_each_piece(LogPlace place, std::span<char> memory, Add add) const {
  const Area area = area_of(place.log);
  TANDEM_ASSERT(!memory.empty() && memory.size() <= area.sectors * sector_bytes_);
  const uint64_t sector = place.sector % area.sectors;
  const uint64_t before_end = std::min(memory.size(), (area.sectors - sector) * sector_bytes_);
  add(*area.device, area.first_byte + sector * sector_bytes_, memory.first(before_end));
  if (before_end < memory.size()) add(*area.device, area.first_byte, memory.subspan(before_end));
}

void LogLayout::read(IoBatch& batch, LogPlace place, std::span<char> memory) const {
  for_each_piece(place, memory, [&](Device& device, uint64_t offset, std::span<char> piece) {
    batch.read(device, offset, piece);
  });
}

void LogLayout::write(IoBatch& batch, LogPlace place, std::span<char> memory) const {
  for_each_piece(place, memory, [&](Device& device, uint64_t offset, std::span<char> piece) {
    batch.write(device, offset, piece);
  });
}

std::vector<uint64_t> LogLayout::salvage(LogPlace place, std::span<char> memory) const {
  std::vector<uint64_t> unreadable;
  for (uint64_t i = 0; i < memory.size() / sector_bytes_; ++i) {
    for_each_piece(place + i, memory.subspan(i * sector_bytes_, sector_bytes_),
                   [&](Device& device, uint64_t offset, std::span<char> sector) {
                     if (try_read(device, offset, sector) == 0) return;
                     std::ranges::fill(sector, 0);
                     unreadable.push_back(place.sector + i);
                   });
  }
  return unreadable;
}

}  // namespace tandem
