#include "objectstore/shingle/shingled_disk.h"

namespace tandem {
namespace {

// One for each stream of data, and one for the log.
constexpr uint32_t kLeastOpenBands = 4;

}  // namespace

ShingledDisk::ShingledDisk(Device& given_device, const Label& label)
    : device(given_device),
      shingles(label.identity.shingles),
      host_managed_(device.host_managed()) {
  if (!host_managed_) return;
  if (host_managed_->shingles() != shingles) {
    throw Error(EINVAL, "{} has other zones than the OSD was made for", device.name());
  }
  if (const uint32_t most = host_managed_->max_open_bands(); most > 0 && most < kLeastOpenBands) {
    throw Error(ENOTSUP, "{} allows only {} open zones, and {} are needed", device.name(), most,
                kLeastOpenBands);
  }
  fills_ = host_managed_->band_fills();
  // A process that was killed has left its bands open.
  for (size_t band = 0; band < fills_.size(); ++band) {
    if (fills_[band] == 0 || fills_[band] >= shingles.band_bytes) continue;
    open_.push_back(shingles.conventional_bytes + band * shingles.band_bytes);
  }
}

std::optional<uint64_t> ShingledDisk::fill_at(uint64_t offset) const {
  if (!host_managed_) return std::nullopt;
  return std::min(reported_fill(offset), shingles.band_bytes);
}

bool ShingledDisk::is_retired(uint64_t offset) const {
  return host_managed_ && reported_fill(offset) == HostManaged::kRetiredBand;
}

uint64_t ShingledDisk::reported_fill(uint64_t offset) const {
  return fills_.at((offset - shingles.conventional_bytes) / shingles.band_bytes);
}

void ShingledDisk::prepare_write(uint64_t offset, uint64_t length) {
  if (!host_managed_ || offset < shingles.conventional_bytes) return;
  const uint64_t band = round_down(offset, shingles.band_bytes);
  TANDEM_ASSERT(offset + length <= band + shingles.band_bytes);
  const std::lock_guard lock(mutex_);
  open_.remove(band);
  if (offset == band) check(host_managed_->reset_band(band), "reset", band);
  open_.push_front(band);
  const size_t most = host_managed_->max_open_bands();
  for (; most > 0 && open_.size() > most; open_.pop_back()) {
    check(host_managed_->close_band(open_.back()), "close", open_.back());
  }
  // Without a limit, none needs to be remembered.
  if (most == 0) open_.clear();
}

void ShingledDisk::check(int error, const char* action, uint64_t band) const {
  if (error == 0) return;
  const std::string what =
      fmt::format("cannot {} the zone at offset {} of {}", action, band, device.name());
  throw Error(EIO, "{}", system_error(error, what).what());
}

}  // namespace tandem
