#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <filesystem>
#include <fstream>
#include <future>

#include "objectstore/file_device.h"
#include "qa/contract/fixture.h"
#include "qa/model/compare.h"
#include "qa/model/generator.h"

namespace tandem::contract {
namespace {

// Submits one random transaction, and reads back what it named. Returns whether it was valid.
bool exercise(Store& store, model::Generator& generator, model::Model& state,
              std::unique_ptr<Completion> completion = nullptr) {
  model::Proposal proposal = generator.next(state);
  const Transaction& transaction = proposal.batch.transaction();
  try {
    int code = 0;
    try {
      store.submit(transaction, std::move(completion));
    } catch (const Error& error) {
      code = error.code();
      if (code != proposal.error) throw;
    }
    if (code != proposal.error) throw model::Mismatch("expected error {}", proposal.error);
    if (code == 0) state = std::move(proposal.after);

    model::Comparison comparison(store, state);
    if (!transaction.objects.empty()) comparison.object(transaction.objects.back());
    const ObjectId& name = generator.any_name();
    comparison.data(name, generator.any_range(state.find(name)), 0);
    if (const auto owner = state.owner(name)) comparison.collection(*owner, 3);
    return code == 0;
  } catch (const std::exception& error) {
    throw model::Mismatch("{}\n  after:{}", error.what(), model::describe(transaction));
  }
}

// Each writer has pools and a model of its own; the order of its completions is checked too.
model::Model run_writers(Store& store, const Recorder& recorder, int transactions) {
  constexpr uint64_t kWriters = 4;
  std::vector<std::vector<uint64_t>> submitted(kWriters);
  const auto writer = [&](uint64_t index) {
    model::Workload workload{.pool = 10 + 2 * static_cast<int64_t>(index),
                             .use_meta = false,
                             .max_write_bytes = kMiB,
                             .data_bytes = 6 * kMiB};
    if (index % 2 == 1) {
      workload.compressible_percent = 80;
      store.set_compression(workload.pool, {.mode = Compression::Mode::force,
                                            .algorithm = Algorithm::lz4,
                                            .min_blob_bytes = 16 * kKiB});
    }
    model::Generator generator(index, workload);
    model::Model state;
    for (int i = 0; i < transactions; ++i) {
      const uint64_t number = i * kWriters + index;
      if (exercise(store, generator, state, Recorder::completion(number))) {
        submitted[index].push_back(number);
      }
      if (i % 16 == 0) store.sync();
      if (i % 150 != 149) continue;
      if (index == 0) store.drain_journal();
      if (index == 1) store.drop_caches();
      if (index == 2) store.compact();
      EXPECT_GT(store.usage().available_bytes, 0);
    }
    return state;
  };
  std::vector<std::future<model::Model>> writers;
  writers.reserve(kWriters);
  for (uint64_t index = 0; index < kWriters; ++index) {
    writers.push_back(std::async(std::launch::async, writer, index));
  }
  model::Model all;
  for (auto& one : writers) all.absorb(one.get());
  store.sync();

  std::vector<std::vector<uint64_t>> completed(kWriters);
  for (const uint64_t number : recorder.numbers()) completed[number % kWriters].push_back(number);
  EXPECT_EQ(completed, submitted);
  return all;
}

void use_threads(Options& options) {
  options.scheduling = Scheduling::threads;
  options.clock = std::make_shared<SteadyClock>();
  options.memory_bytes = 32 * kMiB;
  options.replay_after_idle = std::chrono::milliseconds(2);
}

TEST_P(Contract, Synthetic) {
  for (uint64_t seed = 1; seed <= 4; ++seed) {
    SCOPED_TRACE(fmt::format("seed {}", seed));
    options_.memory_bytes = seed <= 2 ? 512 * kMiB : 8 * kMiB;
    start_over({.data_bytes = 256 * kMiB, .log_bytes = 4 * kMiB}, seed % 2 == 0 ? 512 : 4096);
    model::Generator generator(seed, {.pool = 10});
    sim::Random random(seed);
    for (int i = 1; i <= 1000; ++i) {
      exercise(*store_, generator, model_);
      if (random.one_in(3)) store_->step(random.one_of({Step::seal, Step::commit_oldest}));
      if (random.one_in(40)) store_->step(random.one_of({Step::checkpoint, Step::replay}));
      if (random.one_in(100)) store_->drop_caches();
      if (random.one_in(200)) store_->drain_journal();
      if (i % 200 != 0) continue;
      store_->sync();
      random.one_in(2) ? remount() : power_cycle();
      compare();
    }
  }
}

TEST_P(Contract, Threads) {
  use_threads(options_);
  start_over({.data_bytes = 256 * kMiB, .log_bytes = 4 * kMiB});
  model_.absorb(run_writers(*store_, recorder_, 600));
}

TEST_P(Contract, ThreadsOverwriteAFullStoreWhileItCompacts) {
  constexpr uint64_t kWriteBytes = 256 * kKiB;
  use_threads(options_);
  start_over({.data_bytes = 32 * kMiB, .log_bytes = kMinLogBytes});
  // Each version has other bytes, so that a lost overwrite shows.
  const auto batch = [](uint32_t number, uint32_t version) {
    const ObjectId name = object(std::to_string(number));
    const uint32_t seed = 1000 * version + number;
    Batch made(kPg);
    made.write(name, 0, pattern(seed, kWriteBytes)).write(name, 100, pattern(seed, 5000));
    made.set_attr(name, "_", pattern(seed, 1000));
    return made;
  };
  uint32_t count = 0;
  while (try_submit(batch(count, 0)) == 0) ++count;

  // Each writer has objects of its own, so the last version of each is known.
  constexpr uint32_t kWriters = 4;
  std::vector<uint32_t> versions(count);
  std::vector<std::future<void>> writers(kWriters);
  for (uint32_t first = 0; first < kWriters; ++first) {
    writers[first] = std::async(std::launch::async, [&, first] {
      for (uint32_t i = 0; i < 150; ++i) {
        const uint32_t number = first + kWriters * (i % (count / kWriters));
        store_->submit(batch(number, ++versions[number]).transaction());
        if (i % 40 == 10 * first) store_->compact();
      }
    });
  }
  for (auto& writer : writers) EXPECT_NO_THROW(writer.get());
  for (uint32_t number = 0; number < count; ++number) {
    model_.apply(batch(number, versions[number]).transaction());
  }
}

TEST_P(Contract, ThreadsOnFiles) {
  use_threads(options_);
  start_over({.data_bytes = 256 * kMiB, .log_bytes = 4 * kMiB},
             [](const std::string& name, uint64_t bytes) {
               // In the build directory, since /tmp may not take O_DIRECT.
               const std::string path = fmt::format("contract-{}-{}", getpid(), name);
               std::ofstream(path).close();
               std::filesystem::resize_file(path, bytes);
               auto device = FileDevice::open(path, FileDevice::Access::exclusive);
               std::filesystem::remove(path);
               return device;
             });
  model_.absorb(run_writers(*store_, recorder_, 300));
}

}  // namespace
}  // namespace tandem::contract
