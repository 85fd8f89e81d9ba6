#include <gtest/gtest.h>
#include <jerasure.h>
#include <reed_sol.h>

#include <random>

#include "ec/log_stripes.h"
#include "ec/repair_plan.h"

namespace tandem::ec {
namespace {

constexpr size_t kBytes = 4096;

struct alignas(64) Chunk : std::array<char, kBytes> {};

// Random data chunks where `data` has a bit, zeros elsewhere, and their parity.
struct Stripe {
  Stripe(const Codec& codec, Mask data) : chunks(codec.chunks()) {
    std::mt19937 random(codec.chunks());
    for_each_bit(data, [&](uint32_t position) {
      for (char& byte : chunks[position]) byte = static_cast<char>(random());
    });
    std::vector<char*> sparse = pointers();
    for_each_bit(codec.data_mask() & ~data, [&](uint32_t position) { sparse[position] = nullptr; });
    codec.encode(sparse, kBytes);
  }

  std::vector<char*> pointers() {
    std::vector<char*> all;
    all.reserve(chunks.size());
    for (Chunk& chunk : chunks) all.push_back(chunk.data());
    return all;
  }
  void wipe(Mask lost) {
    for_each_bit(lost, [&](uint32_t position) { chunks[position].fill('x'); });
  }

  std::vector<Chunk> chunks;
};

TEST(Codec, GivesJerasuresBytes) {
  for (const auto& [k, m] : {std::pair{6, 2}, {4, 1}, {6, 1}, {4, 2}, {2, 8}, {24, 8}, {32, 8}}) {
    const Codec codec(k, m);
    for (const Mask data : {codec.data_mask(), Mask{2}, codec.data_mask() & 0x5555'5555}) {
      const Stripe ours(codec, data);
      Stripe theirs = ours;
      theirs.wipe(codec.parity_mask());
      std::vector<char*> chunks = theirs.pointers();
      int* matrix =
          m == 2 ? reed_sol_r6_coding_matrix(k, 8) : reed_sol_vandermonde_coding_matrix(k, m, 8);
      jerasure_matrix_encode(k, m, 8, matrix, chunks.data(), chunks.data() + k, kBytes);
      std::free(matrix);
      EXPECT_TRUE(ours.chunks == theirs.chunks) << k << "+" << m << " with " << data;
    }
  }
}

// Stored parity depends on it, whatever a later Jerasure does.
TEST(Codec, MatrixNeverChanges) {
  const Codec codec(6, 2);
  std::vector<int> second_row;
  for (uint32_t column = 0; column < 6; ++column) {
    EXPECT_EQ(codec.coefficient(6, column), 1);
    second_row.push_back(codec.coefficient(7, column));
  }
  EXPECT_EQ(second_row, (std::vector{1, 2, 4, 8, 16, 32}));
  EXPECT_EQ(Codec(6, 3).coefficient(7, 1), 225);
}

TEST(Codec, RefusesImpossibleSizes) {
  EXPECT_THROW(Codec(0, 1), std::invalid_argument);
  EXPECT_THROW(Codec(4, 0), std::invalid_argument);
  EXPECT_THROW(Codec(60, 4), std::invalid_argument);
}

TEST(RepairPlan, RestoresEveryLossWithinTheParityAndNoMore) {
  for (const auto& [k, m] : {std::pair{4U, 1U}, {6U, 2U}, {8U, 4U}, {30U, 2U}}) {
    const Codec codec(k, m);
    for (const Mask data : {codec.data_mask(), Mask{0b1010}}) {
      const Stripe whole(codec, data);
      const Mask all = data | codec.parity_mask();
      const bool failed = try_suspects(all, m + 1, [&, parity = m](Mask lost) {
        const auto plan = RepairPlan::make(codec, data, all & ~lost, lost);
        if (!plan || count_bits(lost) > parity) return plan || count_bits(lost) <= parity;
        Stripe stripe = whole;
        stripe.wipe(lost);
        plan->run(stripe.pointers(), stripe.pointers(), kBytes);
        return stripe.chunks != whole.chunks;
      });
      EXPECT_FALSE(failed) << k << "+" << m << " with " << data;
    }
  }
}

TEST(RepairPlan, SuspectsComeSmallestFirst) {
  std::vector<Mask> offered;
  EXPECT_FALSE(try_suspects(0b1101, 2, [&](Mask suspects) {
    offered.push_back(suspects);
    return false;
  }));
  EXPECT_EQ(offered, (std::vector<Mask>{0, 0b1, 0b100, 0b1000, 0b101, 0b1001, 0b1100}));
}

TEST(LogStripes, HoldOneChunkOfEachDevice) {
  LogStripes stripes;
  std::vector<uint32_t> numbers;
  for (const uint32_t device : {1, 2, 0, 1, 1, 0, 3}) numbers.push_back(stripes.add(device));
  EXPECT_EQ(numbers, (std::vector<uint32_t>{0, 0, 0, 1, 2, 1, 0}));
  EXPECT_EQ(stripes.count(), 3);
}

}  // namespace
}  // namespace tandem::ec
