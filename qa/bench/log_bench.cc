// Scattered logs, overflow and recovery, on the modelled HDD.
#include <benchmark/benchmark.h>

#include <future>

#include "kv/base/buffer.h"
#include "qa/bench/rig.h"
#include "qa/sim/random.h"
#include "qa/sim/virtual_clock.h"

namespace tandem::bench {
namespace {

using namespace std::chrono_literals;

constexpr uint64_t kZoneBytes = 4 * kMiB;
constexpr uint64_t kFirstSmallObject = 1'000'000;

double to_seconds(Clock::Duration time) { return std::chrono::duration<double>(time).count(); }

// Whole objects, so that the next ones lie further in.
void take_zones(Rig& rig, uint64_t first, uint64_t count) {
  const std::string bytes(kZoneBytes, 'x');
  for (uint64_t number = first; number < first + count; ++number) {
    Transaction transaction;
    const Target target = transaction.add(Rig::kPg, Rig::image_object(number));
    transaction.ops = {op::Touch{target}, op::SetAllocHint{target, kZoneBytes, 0, 0},
                       op::Write{target, 0, {{bytes}}}};
    rig.submit(transaction, 256);
  }
  rig.store().sync();
}

// Manylogs' experiment: a sequential reader of 2 GiB in the middle of the disk, beside a writer
// that changes a block in each of 20 files and syncs.
void beside_a_reader(benchmark::State& state, std::optional<Scatter> scatter,
                     std::optional<uint64_t> band_bytes) {
  constexpr uint64_t kZonesBefore = 700;
  constexpr uint64_t kStreamObjects = 512;
  constexpr uint64_t kBurst = 20;
  Rig rig(
      DeviceClass::hdd,
      {.bytes = 8 * kGiB, .journal_device = false, .scatter = scatter, .band_bytes = band_bytes});
  take_zones(rig, kFirstSmallObject, kZonesBefore);
  rig.fill(kStreamObjects, kZoneBytes);
  SteadyClock clock;
  const auto read_all = [&] {
    const Clock::Duration start = clock.now();
    with_two_threads(kStreamObjects, [&](uint64_t object, const Buffer& memory) {
      rig.read(object, {0, kZoneBytes}, memory.data(), kAdviseSequential);
    });
    return kStreamObjects * 4 / to_seconds(clock.now() - start);
  };

  sim::Random random(1);
  const std::string block(kBlockBytes, 'x');
  const auto sync_a_burst = [&] {
    Transaction burst;
    for (uint64_t i = 0; i < kBurst; ++i) {
      const ObjectId file = Rig::image_object(kFirstSmallObject + i * kZonesBefore / kBurst);
      burst.ops.emplace_back(
          op::Write{burst.add(Rig::kPg, file), random.below(16) * kBlockBytes, {{block}}});
    }
    rig.submit(burst, 1);
    rig.store().sync();
  };
  for ([[maybe_unused]] const auto iteration : state) {
    state.counters["0:read_MiB/s"] = read_all();
    for (const int rate : {40, 320}) {
      auto reader = std::async(std::launch::async, read_all);
      Clock::Duration waited{};
      int syncs = 0;
      const Clock::Duration start = clock.now();
      const Clock::Duration interval = Clock::Duration(1s) * kBurst / rate;
      while (reader.wait_for(start + syncs * interval - clock.now()) != std::future_status::ready) {
        const Clock::Duration before = clock.now();
        sync_a_burst();
        waited += clock.now() - before;
        ++syncs;
      }
      state.counters[fmt::format("{}:read_MiB/s", rate)] = reader.get();
      state.counters[fmt::format("{}:sync_ms", rate)] = 1000 * to_seconds(waited) / syncs;
      state.counters[fmt::format("{}:writes/s", rate)] =
          syncs * static_cast<double>(kBurst) / to_seconds(clock.now() - start);
    }
  }
}

// Random writes as fast as they go, far beyond a small journal, and then at a rate that lets any
// overflow drain. A write's time runs from its submission to its commit.
void overflow_and_back(benchmark::State& state) {
  constexpr uint64_t kObjects = 256;
  constexpr uint64_t kJournalBytes = 32 * kMiB;
  Rig rig(DeviceClass::hdd, {.bytes = 8 * kGiB, .log_bytes = kJournalBytes});
  rig.fill(kObjects, kZoneBytes);
  SteadyClock clock;
  sim::Random random(1);
  Clock::Duration longest{};
  const auto write_some = [&](int count) {
    const Clock::Duration start = clock.now();
    for (int i = 0; i < count; ++i) {
      rig.rbd_write(random.below(kObjects), random.below(1024) * kBlockBytes, kBlockBytes, count);
    }
    rig.store().sync();
    longest = std::max(longest, clock.now() - start);
  };
  for ([[maybe_unused]] const auto iteration : state) {
    while (rig.metric("journal_write_bytes") < 8 * kJournalBytes) write_some(256);
    while (rig.metric("overflowing") != 0 || rig.metric("journal_bytes") > kJournalBytes) {
      write_some(1);
      clock.sleep(5ms);
    }
  }
  state.counters["overflow_MiB"] = static_cast<double>(rig.metric("overflow_bytes")) / kMiB;
  state.counters["longest_write_ms"] = 1000 * to_seconds(longest);
}

// A crash of a sparse 4 TiB disk, just before a checkpoint is due. Before each small write, a large
// read moves the arm to one of 2,048 places in its first `GiB`. Time passes on a virtual clock.
void recover_4_tib(benchmark::State& state) {
  constexpr uint64_t kPlaces = 2048;
  const auto clock = std::make_shared<sim::VirtualClock>();
  Rig rig(DeviceClass::hdd, {.bytes = 4096 * kGiB, .journal_device = false},
          {.clock = clock, .scheduling = Scheduling::manual});
  // Homes are handed out in address order, so a refused transaction leaves a gap and writes
  // nothing.
  const std::string bytes(kZoneBytes, 'x');
  Transaction gap;
  const Target unborn = gap.add(Rig::kPg, Rig::image_object(kFirstSmallObject));
  gap.ops = {op::Touch{unborn}, op::SetAllocHint{unborn, 4 * kGiB, 0, 0}};
  for (uint64_t zone = 1; zone < state.range() * kGiB / kZoneBytes / kPlaces; ++zone) {
    gap.ops.emplace_back(op::Write{unborn, zone * kZoneBytes, {{bytes}}});
  }
  gap.ops.emplace_back(op::RemoveCollection{unborn.collection});
  for (uint64_t place = 0; place < kPlaces; ++place) {
    take_zones(rig, place, 1);
    try {
      rig.store().submit(gap);
    } catch (const Error& error) {
      if (error.code() != ENOTEMPTY) throw;
    }
  }
  rig.store().step(Step::checkpoint);

  sim::Random random(1);
  const Buffer memory(bytes.size());
  const uint64_t epochs = rig.metric("epochs");
  const uint64_t images = rig.metric("bit_tree_writes");
  const uint64_t logged = rig.metric("log_bytes");
  // Through two checkpoints, so that the tree has adapted.
  for (uint64_t since = 0, seen = 0;
       rig.metric("log_bytes") - std::max(since, logged) < 60 * kMiB || seen < 2;) {
    const uint64_t checkpoints = rig.metric("checkpoints");
    rig.read(random.below(kPlaces), {0, bytes.size()}, memory.data(), kAdviseBypassCache);
    rig.rbd_write(random.below(kPlaces), kMiB + random.below(512) * kBlockBytes, kBlockBytes, 1);
    rig.store().sync();
    if (rig.metric("checkpoints") == checkpoints) continue;
    since = rig.metric("log_bytes");
    ++seen;
  }
  const auto share = [](uint64_t part, uint64_t whole) {
    return static_cast<double>(part) / static_cast<double>(whole);
  };
  state.counters["bit_tree_share"] =
      share(rig.metric("bit_tree_writes") - images, rig.metric("epochs") - epochs);
  rig.crash();
  const Clock::Duration start = clock->now();
  for ([[maybe_unused]] const auto iteration : state) rig.mount();
  state.counters["modelled_seconds"] = to_seconds(clock->now() - start);
  state.counters["logs_read"] = static_cast<double>(rig.metric("recovery_logs"));
  state.counters["share_of_logs"] =
      share(rig.metric("recovery_logs"), rig.metric("scattered_logs"));
}

BENCHMARK_CAPTURE(beside_a_reader, scattered_logs, std::nullopt, std::nullopt)->Iterations(1);
BENCHMARK_CAPTURE(beside_a_reader, one_log, Scatter{}, std::nullopt)->Iterations(1);
BENCHMARK_CAPTURE(beside_a_reader, scattered_bands, std::nullopt, 32 * kMiB)->Iterations(1);
BENCHMARK_CAPTURE(beside_a_reader, one_log_and_bands, Scatter{}, 32 * kMiB)->Iterations(1);
BENCHMARK(overflow_and_back)->Iterations(1);
BENCHMARK(recover_4_tib)->ArgName("GiB")->Arg(8)->Arg(3600)->Iterations(1);

}  // namespace
}  // namespace tandem::bench
