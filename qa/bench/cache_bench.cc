// The SSD cache: what a crash costs it, and what tracking the dirt costs.
#include <benchmark/benchmark.h>

#include <cmath>

#include "qa/bench/rig.h"
#include "qa/sim/random.h"
#include "qa/sim/virtual_clock.h"

namespace tandem::bench {
namespace {

constexpr uint64_t kCachedObjects = 256;
constexpr uint64_t kBlocksOfAnObject = 4 * kMiB / kBlockBytes;
constexpr uint64_t kCachedImageBlocks = kCachedObjects * kBlocksOfAnObject;
constexpr uint64_t kCacheBytes = kCachedImageBlocks * kBlockBytes / 5;

// 70% reads and 30% writes of 4 KiB. With locality, reads follow a Zipf law over extents of 1 MiB,
// and writes go to six such extents, of which one changes in every 5,000 requests.
class MixedLoad {
 public:
  explicit MixedLoad(bool locality) : locality_(locality) {
    for (uint64_t rank = 1; rank <= kExtents; ++rank) {
      weights_.push_back((rank == 1 ? 0 : weights_.back()) + std::pow(rank, -0.99));
    }
    for (uint64_t& extent : written_) extent = popular_extent();
  }

  // Does the work of the store's threads too.
  void run(Rig& rig, uint64_t requests) {
    for (; requests > 0; --requests) {
      if (++done_ % 5000 == 0) written_[done_ / 5000 % written_.size()] = popular_extent();
      const bool writing = random_.below(10) < 3;
      const uint64_t extent = !locality_ ? random_.below(kExtents)
                              : writing  ? written_[random_.below(written_.size())]
                                         : popular_extent();
      const uint64_t block = extent * kExtentBlocks + random_.below(kExtentBlocks);
      const uint64_t offset = block % kBlocksOfAnObject * kBlockBytes;
      if (writing) {
        rig.rbd_write(block / kBlocksOfAnObject, offset, kBlockBytes, 16);
      } else {
        rig.read(block / kBlocksOfAnObject, {offset, kBlockBytes}, memory_.data(), 0);
      }
      if (done_ % 100 != 0) continue;
      rig.store().step(Step::replay);
      rig.store().step(Step::cache);
    }
  }

  double hit_percent(Rig& rig) {
    const auto grown = rig.growth();
    run(rig, 20'000);
    return 100 * grown("cache_read_hits") / grown("cache_misses");
  }

 private:
  static constexpr uint64_t kExtentBlocks = kMiB / kBlockBytes;
  static constexpr uint64_t kExtents = kCachedImageBlocks / kExtentBlocks;

  uint64_t popular_extent() {
    const double draw = static_cast<double>(random_.below(1 << 30)) / (1 << 30) * weights_.back();
    return (std::ranges::lower_bound(weights_, draw) - weights_.begin()) * 389 % kExtents;
  }

  const bool locality_;
  sim::Random random_{1};
  std::vector<double> weights_;
  std::array<uint64_t, 6> written_{};
  uint64_t done_ = 0;
  const Buffer memory_{kBlockBytes};
};

void flush(Rig& rig) {
  rig.store().drain_journal();
  rig.store().flush_cache();
  while (rig.metric("cache_flushing") != 0) rig.store().step(Step::cache);
}

// The cache is flushed now and then, as in idle moments, and the crash comes when 2% are dirty.
void cache_recovery(benchmark::State& state, bool locality) {
  for ([[maybe_unused]] const auto iteration : state) {
    Rig rig(DeviceClass::hdd,
            {.bytes = 2 * kGiB, .log_bytes = 8 * kMiB, .sparse = true, .cache_bytes = kCacheBytes},
            {.clock = std::make_shared<sim::VirtualClock>(),
             .scheduling = Scheduling::manual,
             .memory_bytes = 16 * kMiB,
             .replay_after_idle = Clock::Duration::max(),
             .cache_tree_share = 1 / static_cast<double>(state.range())});
    rig.fill(kCachedObjects, 4 * kMiB);
    MixedLoad load(locality);
    for (int round = 0; round < 15; ++round) {
      load.run(rig, 40'000);
      flush(rig);
    }
    state.counters["hits_before_%"] = load.hit_percent(rig);
    state.counters["images_per_write"] = static_cast<double>(rig.metric("cache_tree_writes")) /
                                         static_cast<double>(rig.metric("journal_writes"));
    flush(rig);
    const auto percent = [&](uint64_t bytes) {
      return 100 * static_cast<double>(bytes) / static_cast<double>(rig.metric("cache_used_bytes"));
    };
    while (percent(rig.metric("cache_dirty_bytes")) < 2) {
      load.run(rig, 200);
      rig.store().drain_journal();
    }
    state.counters["dirty_%"] = percent(rig.metric("cache_dirty_bytes"));
    rig.crash();
    rig.mount();
    state.counters["written_back_%"] = percent(rig.metric("cache_recovered_blocks") * kBlockBytes);
    state.counters["hits_after_%"] = load.hit_percent(rig);
  }
}

// Two stores take turns, so that both meet the same machine. Each turn starts with a clean cache.
void cache_hit_write(benchmark::State& state) {
  constexpr uint64_t kTurnWrites = 20'000;
  constexpr uint64_t kStride = 32;
  const Rig::Disk disk{.bytes = 2 * kGiB, .log_bytes = 16 * kMiB, .cache_bytes = kCacheBytes};
  Rig tracking(DeviceClass::hdd, disk);
  Rig plain(DeviceClass::hdd, disk, {.cache_tree_share = std::nullopt});
  const auto write = [](Rig& rig, uint64_t hot) {
    rig.rbd_write(hot * kStride / kBlocksOfAnObject,
                  hot * kStride % kBlocksOfAnObject * kBlockBytes, kBlockBytes, 16);
  };
  const auto turn = [&](Rig& rig) {
    rig.store().drain_journal();
    rig.store().flush_cache();
    while (rig.metric("cache_flushing") != 0)
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    sim::Random random(rig.metric("transactions"));
    return seconds_of([&] {
      for (uint64_t i = 0; i < kTurnWrites; ++i) write(rig, random.below(2048));
    });
  };
  for (Rig* rig : {&tracking, &plain}) {
    rig->fill(64, 4 * kMiB);
    for (uint64_t hot = 0; hot < 2048; ++hot) write(*rig, hot);
  }
  double with = 0;
  double without = 0;
  for ([[maybe_unused]] const auto iteration : state) {
    with += turn(tracking);
    without += turn(plain);
  }
  state.counters["writes/s"] = static_cast<double>(state.iterations() * kTurnWrites) / with;
  state.counters["share_of_untracked"] = without / with;
}

void for_each_share(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("1/beta")->Arg(100)->Arg(1000)->Arg(10'000);
  benchmark->Iterations(1)->Unit(benchmark::kSecond);
}

BENCHMARK_CAPTURE(cache_recovery, local, true)->Apply(for_each_share);
BENCHMARK_CAPTURE(cache_recovery, uniform, false)->Apply(for_each_share);
BENCHMARK(cache_hit_write)->Iterations(12)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace tandem::bench
