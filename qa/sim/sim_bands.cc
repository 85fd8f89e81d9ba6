#include "qa/sim/sim_bands.h"

#include <utility>

#include "kv/base/units.h"

namespace tandem::sim {

SimBands::SimBands(Shingles given_shingles, uint64_t size_bytes, uint32_t given_max_open)
    : shingles(given_shingles),
      max_open(given_max_open),
      fills_((size_bytes - shingles.conventional_bytes) / shingles.band_bytes),
      durable_fills_(fills_) {}

bool SimBands::accepts(uint64_t offset, uint64_t length) const {
  if (offset < shingles.conventional_bytes) return offset + length <= shingles.conventional_bytes;
  const size_t band = band_of(offset);
  return offset % shingles.band_bytes == fills_[band] &&
         fills_[band] + length <= shingles.band_bytes &&
         (open_.contains(band) || open_.size() < max_open);
}

void SimBands::advance(uint64_t offset, uint64_t length, bool durable) {
  if (offset < shingles.conventional_bytes || length == 0) return;
  const size_t band = band_of(offset);
  fills_[band] += length;
  if (durable) durable_fills_[band] = fills_[band];
  open_.insert(band);
  if (fills_[band] == shingles.band_bytes) open_.erase(band);
}

void SimBands::flush() { durable_fills_ = fills_; }

void SimBands::reset(uint64_t offset) {
  fills_[band_of(offset)] = durable_fills_[band_of(offset)] = 0;
  close(offset);
}

std::vector<std::pair<uint64_t, uint64_t>> SimBands::lose_cache(Random& random) {
  std::vector<std::pair<uint64_t, uint64_t>> gone;
  for (size_t band = 0; band < fills_.size(); ++band) {
    const uint64_t at_risk = fills_[band] - durable_fills_[band];
    if (at_risk == 0) continue;
    const uint64_t lost = random.one_of({uint64_t{0}, at_risk, random.below(at_risk)});
    const uint64_t start = shingles.conventional_bytes + band * shingles.band_bytes;
    const uint64_t end =
        start + std::exchange(fills_[band], round_up(fills_[band] - lost, kBlockBytes));
    gone.emplace_back(start + fills_[band], end);
  }
  flush();
  open_.clear();
  return gone;
}

}  // namespace tandem::sim
