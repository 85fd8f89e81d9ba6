// A store that is full and old, full of snapshots, or has large omaps.
#include <benchmark/benchmark.h>
#include <malloc.h>

#include <fstream>
#include <future>

#include "objectstore/check.h"
#include "qa/bench/rig.h"
#include "qa/sim/random.h"
#include "qa/sim/virtual_clock.h"

namespace tandem::bench {
namespace {

constexpr uint64_t kImageObject = 4 * kMiB;
constexpr uint64_t kImageObjectBlocks = kImageObject / kBlockBytes;

void snapshot_all(Rig& rig, uint64_t objects, bool take, uint64_t snapshot = 1) {
  for (uint64_t i = 0; i < objects; ++i) {
    ObjectId clone = Rig::image_object(i);
    clone.snap = snapshot;
    Transaction transaction{{Rig::kPg}, {Rig::image_object(i), clone}};
    transaction.ops.push_back(take ? Op(op::Clone{{0, 0}, {0, 1}}) : op::Remove{{0, 1}});
    rig.submit(transaction, 16);
  }
}

struct WriteFigures {
  double rate;
  double device_bytes_per_byte;
};

WriteFigures overwrite(Rig& rig, sim::Random& random, uint64_t objects, uint64_t length,
                       uint64_t count) {
  const uint64_t before = rig.data_device_bytes_written();
  const double seconds = seconds_of([&] {
    for (uint64_t i = 0; i < count; ++i) {
      rig.rbd_write(random.below(objects), random.below(kImageObject / length) * length, length,
                    length > kBlockBytes ? 4 : 16);
    }
    rig.store().sync();
  });
  return {static_cast<double>(count) / seconds,
          static_cast<double>(rig.data_device_bytes_written() - before) /
              static_cast<double>(count * length)};
}

// It is filled to 80%, and overwritten twice at random, partly under snapshots.
void aged_ssd(benchmark::State& state) {
  constexpr uint64_t kRounds = 8;
  constexpr uint64_t kTimedWrites = 50'000;
  const uint64_t bytes = state.range() * kGiB;
  for ([[maybe_unused]] const auto iteration : state) {
    Rig rig(DeviceClass::ssd, {bytes}, {.memory_bytes = kDefaultMemory});
    const uint64_t objects = rig.metric("total_bytes") / kImageObject * 8 / 10;
    const uint64_t blocks = objects * kImageObjectBlocks;
    sim::Random random(1);
    rig.fill(objects, kImageObject);
    const WriteFigures fresh_large = overwrite(rig, random, objects, kImageObject, objects / 2);
    const WriteFigures fresh_small = overwrite(rig, random, objects, kBlockBytes, kTimedWrites);
    for (uint64_t round = 0; round < kRounds; ++round) {
      snapshot_all(rig, objects, true);
      overwrite(rig, random, objects, kBlockBytes, blocks / 25);
      snapshot_all(rig, objects, false);
      overwrite(rig, random, objects, kBlockBytes, 2 * blocks / kRounds - blocks / 25);
    }
    const WriteFigures small = overwrite(rig, random, objects, kBlockBytes, kTimedWrites);
    const WriteFigures large = overwrite(rig, random, objects, kImageObject, objects / 2);
    state.counters["small_of_fresh"] = small.rate / fresh_small.rate;
    state.counters["small_bytes_per_byte"] = small.device_bytes_per_byte;
    state.counters["large_of_fresh"] = large.rate / fresh_large.rate;
    state.counters["large_bytes_per_byte"] = large.device_bytes_per_byte;
    state.counters["large_MiB/s"] = large.rate * (kImageObject >> 20);
  }
}

// Of the whole process, in MiB, while `work` runs.
double peak_memory_of(const std::function<void()>& work) {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5";
  work();
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word && word != "VmHWM:";) {
  }
  double kib = 0;
  if (!(status >> kib)) throw Error(EIO, "the kernel does not give the peak of memory");
  return kib / 1024;
}

// The store is 80% full. Each block is in up to four snapshots, and overwrites split their runs.
void check_snapshots(benchmark::State& state) {
  constexpr uint64_t kSnapshots = 4;
  constexpr uint64_t kOverwritesOfAnObject = 4;
  const uint64_t bytes = state.range() * kGiB;
  const Options options{.clock = std::make_shared<sim::VirtualClock>(),
                        .scheduling = Scheduling::manual,
                        .memory_bytes = 128 * kMiB};
  for ([[maybe_unused]] const auto iteration : state) {
    Rig rig(DeviceClass::hdd, {.bytes = bytes, .log_bytes = 512 * kMiB, .hollow = true}, options);
    const uint64_t objects = bytes / kImageObject * 8 / 10;
    sim::Random random(1);
    rig.fill(objects, kImageObject);
    for (uint64_t snapshot = 1; snapshot <= kSnapshots; ++snapshot) {
      snapshot_all(rig, objects, true, snapshot);
      overwrite(rig, random, objects, kBlockBytes, objects * kOverwritesOfAnObject);
      rig.store().drain_journal();
    }
    rig.crash();
    state.counters["peak_MiB"] = peak_memory_of([&] {
      if (!check(rig.devices(), {}, options).findings.empty()) state.SkipWithError("fsck failed");
    });
  }
}

// The longest that a small write takes while eight omaps of 200,000 keys are removed.
void remove_large_omaps(benchmark::State& state) {
  constexpr uint64_t kOmaps = 8;
  constexpr uint64_t kKeys = 200'000;
  constexpr uint64_t kKeysInAWrite = 1000;
  const auto index = [](uint64_t i) {
    return ObjectId{.pool = Rig::kPg.pool, .name = fmt::format("index.{}", i)};
  };
  for ([[maybe_unused]] const auto iteration : state) {
    Rig rig(DeviceClass::ssd, {4 * kGiB}, {.memory_bytes = kDefaultMemory});
    const std::string value(100, 'v');
    for (uint64_t first = 0; first < kOmaps * kKeys; first += kKeysInAWrite) {
      std::vector<std::string> names;
      for (uint64_t i = first; i < first + kKeysInAWrite; ++i)
        names.push_back(fmt::format("{:032}", i));
      Transaction fill{{Rig::kPg}, {index(first / kKeys)}, {op::Touch{}}};
      for (const std::string& name : names) fill.ops.emplace_back(op::SetOmap{{}, name, value});
      rig.submit(fill, 4);
    }
    rig.store().compact();
    auto removal = std::async(std::launch::async, [&] {
      for (uint64_t i = 0; i < kOmaps; ++i)
        rig.store().submit({{Rig::kPg}, {index(i)}, {op::Remove{}}});
    });
    double longest = 0;
    uint64_t most_buffered = 0;
    for (double elapsed = 0; elapsed < 10;) {
      const double seconds = seconds_of([&] { rig.rbd_write(0, 0, kBlockBytes, 1); });
      longest = std::max(longest, seconds);
      elapsed += seconds;
      most_buffered = std::max(most_buffered, rig.metric("write_buffer_bytes"));
    }
    removal.get();
    state.counters["longest_write_s"] = longest;
    state.counters["write_buffer_MiB"] = static_cast<double>(most_buffered) / kMiB;
  }
}

BENCHMARK(aged_ssd)->ArgName("GiB")->Arg(2)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK(check_snapshots)
    ->ArgName("GiB")
    ->Arg(16)
    ->Arg(64)
    ->Iterations(1)
    ->Unit(benchmark::kSecond);
BENCHMARK(remove_large_omaps)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace tandem::bench
