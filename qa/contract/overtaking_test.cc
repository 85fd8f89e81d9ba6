// Workers plan, write and only then commit. A client's write may come in between.
#include <future>
#include <thread>

#include "qa/contract/fixture.h"
#include "qa/model/compare.h"
#include "qa/sim/random.h"

namespace tandem::contract {
namespace {

class Overtaken : public Contract {
 protected:
  bool overtake(const std::function<void()>& work, uint64_t skip, const Batch& write,
                IoKind kind = IoKind::write) {
    return overtake(work, skip, [&] { submit(write); }, kind);
  }

  // Runs `work`, and `other` at one of its requests of that kind, after skipping some. Returns
  // whether that came about. `other` has a thread, because it may have to wait for a lock.
  bool overtake(const std::function<void()>& work, uint64_t skip,
                const std::function<void()>& other, IoKind kind) {
    store_->sync();
    std::future<void> writer;
    const std::thread::id worker = std::this_thread::get_id();
    machine_->set_prelude([&](const IoRequest& request) {
      if (std::this_thread::get_id() == worker && request.kind == kind && skip-- == 0) {
        writer = std::async(std::launch::async, other);
        writer.wait_for(patience_);
      }
    });
    work();
    const bool started = writer.valid();
    if (started) writer.wait();
    machine_->set_prelude({});
    if (started) writer.get();
    return started;
  }

  std::chrono::milliseconds patience_{20};  // How long `work` waits for `other`.
};

INSTANTIATE_TEST_SUITE_P(, Overtaken, shapes_with(&model::Shape::journaled, Shingled::too),
                         testing::PrintToStringParamName());

class OvertakenWhenFull : public Overtaken {};

INSTANTIATE_TEST_SUITE_P(, OvertakenWhenFull, shapes_with([](const auto&) { return true; }),
                         testing::PrintToStringParamName());

TEST_P(OvertakenWhenFull, TablesThatAReaderKeptThroughACompactionAreGivenBack) {
  start_over({.data_bytes = 32 * kMiB, .log_bytes = 4 * kMiB});
  uint32_t seed = 0;
  const auto name = [](uint32_t number) { return object(std::to_string(number)); };
  const auto write = [&](uint32_t number) {
    Batch batch(kPg);
    batch.write(name(number), 0, pattern(++seed, 512 * kKiB));
    return try_submit(batch.set_attr(name(number), "_", pattern(seed, 2500)));
  };
  uint32_t count = 0;
  while (write(count) == 0) ++count;
  settle();
  store_->compact();
  for (int table = 0; table < 2; ++table) {
    for (uint32_t number = 0; number < count; ++number) {
      submit(Batch(kPg).set_attr(name(number), "_", pattern(++seed, 2500)));
    }
    store_->step(Step::checkpoint);
  }
  store_->drop_caches();
  EXPECT_TRUE(overtake([&] { list(kPg); }, 0, [&] { store_->compact(); }, IoKind::read));
  EXPECT_EQ(write(0), 0);
}

TEST_P(Overtaken, RegionsWrittenDuringACheckpointArePackedOnlyAfterTheNext) {
  options_.memory_bytes = 4 * kMiB;
  start_over({.data_bytes = 128 * kMiB, .log_bytes = 8 * kMiB});
  submit(Batch(kPg).write(a_, 0, "first"));
  Batch many(kPg);
  for (uint32_t i = 0; i < 100; ++i) many.write(object(std::to_string(i)), 0, pattern(i, 100));
  EXPECT_TRUE(overtake([&] { store_->step(Step::checkpoint); }, 0, many));
  store_->step(Step::checkpoint);
  EXPECT_GT(metric("journal_packed_regions"), 50);
  power_cycle();
  compare();
}

class OvertakenWithAJournal : public Overtaken {};

INSTANTIATE_TEST_SUITE_P(, OvertakenWithAJournal, shape_named("hdd_journal"),
                         testing::PrintToStringParamName());

TEST_P(OvertakenWithAJournal, ReplayRushesOnceWritersAreAboutToWaitForIt) {
  constexpr uint64_t kObjects = 30;  // More than the first batch takes.
  patience_ = std::chrono::minutes(1);
  const auto name = [](uint64_t number) { return object(std::to_string(number % kObjects)); };
  const auto hurried_beside = [&](uint64_t writes) {
    start_over({.data_bytes = 512 * kMiB, .log_bytes = 16 * kMiB});
    for (uint64_t i = 0; i < kObjects; ++i) submit(Batch(kPg).write(name(i), 0, pattern(i, kMiB)));
    settle();
    for (uint64_t i = 0; metric("journal_fill_percent") < 56; ++i) {
      submit(Batch(kPg).write(name(i), i / kObjects * 2 * kBlockBytes, pattern(i, kBlockBytes)));
      if (i % 16 == 0) store_->sync();
    }
    const auto write = [&] {
      for (uint64_t i = 0; i < writes; ++i)
        submit(Batch(kPg).write(a_, 0, pattern(i, kBlockBytes)));
    };
    EXPECT_TRUE(overtake([&] { store_->step(Step::replay); }, 0, write, IoKind::write));
    EXPECT_LT(metric("journal_fill_percent"), 60);
    EXPECT_TRUE(store_->step(Step::replay));
    compare();
    return metric("replay_hurried_regions");
  };
  EXPECT_EQ(hurried_beside(0), 0);
  EXPECT_GT(hurried_beside(40), 0);
}

TEST_P(Overtaken, CompressingOneTileLeavesTheJournalOfItsNeighbourAlone) {
  constexpr uint64_t kTile = 64 * kKiB;
  store_->set_compression(kPg.pool, {.mode = Compression::Mode::force});
  for (const auto& [name, whole, neighbour] :
       {std::tuple(a_, uint64_t{0}, kTile), std::tuple(b_, kTile, uint64_t{0})}) {
    submit(Batch(kPg).write(name, 0, pattern(1, 2 * kTile)));
    settle();
    submit(Batch(kPg).write(name, whole, model::compressible(2, kTile)));
    submit(Batch(kPg).write(name, neighbour + kTile / 2, pattern(3, 100)));
    // The older write to the neighbour lies between this one and the tile.
    const uint64_t far_end = neighbour == 0 ? 0 : 2 * kTile - 100;
    const uint64_t tiles = metric("compressed_tiles");
    EXPECT_TRUE(overtake([&] { store_->drain_journal(); }, 0,
                         Batch(kPg).write(name, far_end, pattern(4, 100))));
    EXPECT_GT(metric("compressed_tiles"), tiles);
    compare();
  }
}

TEST_P(Overtaken, WorkersLoseNoWriteAtRandom) {
  constexpr uint64_t kObjectBytes = 512 * kKiB;
  start_over({.data_bytes = 64 * kMiB, .log_bytes = 4 * kMiB});
  sim::Random random(1);
  uint32_t seed = 0;
  const auto add_write = [&](Batch& batch) {
    const uint64_t length = random.between(1, random.one_of({1, 8, 64}) * kKiB);
    ++seed;
    batch.write(a_, random.below(kObjectBytes - length),
                random.one_in(4) ? pattern(seed, length) : model::compressible(seed, length));
  };
  int overtaken = 0;
  for (int round = 0; round < 150; ++round) {
    using enum Compression::Mode;
    store_->set_compression(kPg.pool, {.mode = random.one_of({none, force, force, force}),
                                       .algorithm = Algorithm::lz4,
                                       .min_blob_bytes = random.one_of({8, 16, 64}) * kKiB});
    Batch before(kPg);
    for (uint64_t i = random.below(12); i > 0; --i) add_write(before);
    before.touch(a_);
    if (random.one_in(10)) before.clone(a_, b_);
    submit(before);

    Batch meanwhile(kPg);
    for (int i = 0; i < 4; ++i) add_write(meanwhile);
    const Step step = random.one_of({Step::replay, Step::compress, Step::clean_band, Step::cache});
    if (step != Step::replay && random.one_in(2)) store_->drain_journal();
    options_.clock->sleep(std::chrono::minutes(1));
    overtaken += overtake([&] { store_->step(step); }, random.one_of({0, 0, 1, 3}), meanwhile);
    ASSERT_NO_THROW(model::Comparison(*store_, model_).object(a_)) << "in round " << round;
  }
  EXPECT_GT(overtaken, 20);
}

class OvertakenOnFlash : public Overtaken {};

INSTANTIATE_TEST_SUITE_P(, OvertakenOnFlash, shapes_with(std::not_fn(&model::Shape::journaled)),
                         testing::PrintToStringParamName());

TEST_P(OvertakenOnFlash, WriteWaitsFromTheCompressorsPlanToItsCommit) {
  constexpr uint64_t kBytes = 256 * kKiB;
  store_->set_compression(kPg.pool,
                          {.mode = Compression::Mode::force, .algorithm = Algorithm::zlib});
  for (uint64_t offset = 0; offset < kBytes; offset += kBlockBytes) {
    submit(Batch(kPg).write(a_, offset, model::compressible(1, kBlockBytes)));
  }
  settle();
  store_->drop_caches();
  // Now only the data is left to be read.
  EXPECT_EQ(store_->data_ranges(a_, {0, kBytes}).value().size(), 1);
  EXPECT_TRUE(overtake([&] { store_->step(Step::compress); }, 0,
                       Batch(kPg).write(a_, 0, pattern(2, kBlockBytes)), IoKind::read));
  EXPECT_EQ(store_->pool_usage(kPg.pool).compressed_original_bytes, kBytes - kBlockBytes);
}

class OvertakenOnBands : public Overtaken {};

INSTANTIATE_TEST_SUITE_P(, OvertakenOnBands, shapes_with(&model::Shape::shingled, Shingled::too),
                         testing::PrintToStringParamName());

TEST_P(OvertakenOnBands, WriteGetsTheSpaceThatTheCleanerHasBorrowed) {
  constexpr uint64_t kPiece = 128 * kKiB;
  start_over({.data_bytes = 32 * kMiB, .log_bytes = 4 * kMiB});
  uint64_t pieces = 0;
  for (; store_->usage().available_bytes >= 2 * kPiece; ++pieces) {
    submit(Batch(kPg).write(a_, pieces * kPiece, pattern(pieces, kPiece)));
  }
  for (uint64_t piece = 0; piece < pieces; piece += 2) {
    submit(Batch(kPg).write(a_, piece * kPiece, pattern(piece + 1000, 72 * kKiB)));
  }
  settle();
  // Journaled writes take the rest, since they need no empty band.
  uint64_t size = 0;
  while (try_submit(Batch(kPg).write(b_, size, pattern(1, 16 * kKiB))) == 0) size += 16 * kKiB;
  submit(Batch(kPg).truncate(b_, size - 48 * kKiB));

  const uint64_t moved = metric("band_moved_bytes");
  EXPECT_TRUE(overtake([&] { store_->step(Step::clean_band); }, 0,
                       Batch(kPg).write(c_, 0, pattern(2, 32 * kKiB))));
  EXPECT_GT(metric("band_moved_bytes"), moved + 32 * kKiB);
}

}  // namespace
}  // namespace tandem::contract
