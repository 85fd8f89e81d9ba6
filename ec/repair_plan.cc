#include "ec/repair_plan.h"

#include <isa-l/erasure_code.h>

#include <array>

namespace tandem::ec {
namespace {

// Enough for any three of 32.
constexpr int kMaxAttempts = 6000;

struct Search {
  const std::function<bool(Mask)>& attempt;
  int attempts_left = kMaxAttempts;

  bool extend(Mask chosen, Mask rest, uint32_t more) {
    if (more == 0) return attempts_left-- > 0 && attempt(chosen);
    while (rest != 0 && attempts_left > 0) {
      const Mask next = lowest_bits(rest, 1);
      rest &= ~next;
      if (extend(chosen | next, rest, more - 1)) return true;
    }
    return false;
  }
};

std::vector<uint8_t> rows_of(const Codec& codec, Mask positions, Mask data) {
  std::vector<uint8_t> matrix;
  for_each_bit(positions, [&](uint32_t position) {
    for_each_bit(data,
                 [&](uint32_t column) { matrix.push_back(codec.coefficient(position, column)); });
  });
  return matrix;
}

}  // namespace

std::optional<RepairPlan> RepairPlan::make(const Codec& codec, Mask data, Mask known, Mask wanted) {
  const size_t size = count_bits(data);
  RepairPlan plan;
  plan.sources_ = lowest_bits(known & (data | codec.parity_mask()), size);
  plan.wanted_ = wanted;
  if (size == 0 || count_bits(plan.sources_) < size) return std::nullopt;

  std::vector<uint8_t> from_data = rows_of(codec, plan.sources_, data);
  std::vector<uint8_t> to_data(size * size);
  if (gf_invert_matrix(from_data.data(), to_data.data(), static_cast<int>(size)) != 0) {
    return std::nullopt;
  }
  const std::vector<uint8_t> rows = rows_of(codec, wanted, data);
  std::vector<uint8_t> matrix(rows.size());
  for (size_t i = 0; i < rows.size(); ++i) {
    for (size_t source = 0; source < size && rows[i] != 0; ++source) {
      matrix[i / size * size + source] ^= gf_mul(rows[i], to_data[i % size * size + source]);
    }
  }
  plan.tables_ = expand(matrix, size);
  return plan;
}

void RepairPlan::run(std::span<char* const> from, std::span<char* const> to, size_t bytes) const {
  using Chunks = std::array<char*, Codec::kMaxChunks>;
  const auto pick = [](std::span<char* const> all, Mask mask, Chunks& picked) {
    size_t count = 0;
    for_each_bit(mask, [&](uint32_t position) { picked[count++] = all[position]; });
    return std::span(picked).first(count);
  };
  Chunks sources;
  Chunks results;
  if (wanted_ == 0) return;
  multiply(tables_, pick(from, sources_, sources), pick(to, wanted_, results), bytes);
}

bool try_suspects(Mask chunks, uint32_t most, const std::function<bool(Mask)>& attempt) {
  Search search{attempt};
  for (uint32_t count = 0; count <= most; ++count) {
    if (search.extend(0, chunks, count)) return true;
  }
  return false;
}

}  // namespace tandem::ec
