// Writes, reads, streams and replay.
#include <benchmark/benchmark.h>

#include "kv/base/buffer.h"
#include "objectstore/device/io_batch.h"
#include "qa/bench/rig.h"
#include "qa/sim/random.h"
#include "qa/sim/virtual_clock.h"

namespace tandem::bench {
namespace {

constexpr uint64_t kObjectBytes = 4 * kMiB;
constexpr uint64_t kImageObjects = 256;
constexpr uint64_t kImageBytes = kImageObjects * kObjectBytes;
constexpr uint64_t kDiskBytes = 2 * kGiB;

uint64_t any_block(sim::Random& random) {
  return random.below(kObjectBytes / kBlockBytes) * kBlockBytes;
}

// On class hdd the journal takes all of it, so this is a burst; `replay` has the rest.
void rbd_write(benchmark::State& state, DeviceClass kind) {
  Rig rig(kind, {kDiskBytes, kind == DeviceClass::hdd ? kGiB : 0});
  rig.fill(kImageObjects, kObjectBytes);
  const auto written = [&] {
    return rig.metric("log_bytes") + rig.metric("commit_data_write_bytes") +
           rig.metric("metadata_write_bytes");
  };
  const uint64_t before = written();
  sim::Random random(1);
  for ([[maybe_unused]] const auto iteration : state) {
    rig.rbd_write(random.below(kImageObjects), any_block(random), kBlockBytes, state.range());
  }
  rig.store().unmount();
  state.SetItemsProcessed(state.iterations());
  state.counters["device_bytes_per_byte"] = static_cast<double>(written() - before) /
                                            static_cast<double>(state.iterations() * kBlockBytes);
}

void random_read(benchmark::State& state, Advice advice) {
  Rig rig(DeviceClass::ssd, {kDiskBytes}, {.memory_bytes = 5 * kGiB});
  rig.fill(kImageObjects, kObjectBytes);
  rig.store().compact();
  const Buffer memory(kObjectBytes);
  for (uint64_t i = 0; i < kImageObjects; ++i)
    rig.read(i, {0, kObjectBytes}, memory.data(), advice);
  sim::Random random(1);
  for ([[maybe_unused]] const auto iteration : state) {
    rig.read(random.below(kImageObjects), {any_block(random), kBlockBytes}, memory.data(), advice);
  }
  state.SetItemsProcessed(state.iterations());
}

// The seconds to write an image, and then to read it.
std::pair<double, double> stream_seconds(Rig& rig) {
  const double writing = seconds_of([&] { rig.fill(kImageObjects, kObjectBytes); });
  const double reading = seconds_of([&] {
    with_two_threads(kImageObjects, [&](uint64_t object, const Buffer& memory) {
      rig.read(object, {0, kObjectBytes}, memory.data(), kAdviseSequential);
    });
  });
  rig.crash();
  return {writing, reading};
}

void report_rates(benchmark::State& state, double writing, double reading) {
  state.counters["write_MiB/s"] = static_cast<double>(kImageBytes >> 20) / writing;
  state.counters["read_MiB/s"] = static_cast<double>(kImageBytes >> 20) / reading;
}

void stream(benchmark::State& state, DeviceClass kind) {
  for ([[maybe_unused]] const auto iteration : state) {
    Rig rig(kind, {kDiskBytes});
    const auto [writing, reading] = stream_seconds(rig);
    report_rates(state, writing, reading);
    state.counters["write_share_of_raw"] =
        raw_seconds(rig.data_device(), kImageBytes, true) / writing;
    state.counters["read_share_of_raw"] =
        raw_seconds(rig.data_device(), kImageBytes, false) / reading;
  }
}

// Over four modelled HDDs, against the same store on one.
void striped_stream(benchmark::State& state, bool journal_device) {
  const auto seconds_on = [&](uint32_t disks) {
    Rig rig(DeviceClass::hdd,
            {.bytes = kDiskBytes, .journal_device = journal_device, .striped_over = disks});
    return stream_seconds(rig);
  };
  for ([[maybe_unused]] const auto iteration : state) {
    const auto [writing_one, reading_one] = seconds_on(1);
    const auto [writing, reading] = seconds_on(4);
    report_rates(state, writing, reading);
    state.counters["write_times_one_disk"] = writing_one / writing;
    state.counters["read_times_one_disk"] = reading_one / reading;
  }
}

// With the writes in few objects, and with each in an object of its own.
void journal_memory(benchmark::State& state) {
  constexpr uint64_t kJournaledBytes = 128 * kMiB;
  Rig rig(DeviceClass::hdd, {kDiskBytes, 3 * kJournaledBytes});
  sim::Random random(1);
  for ([[maybe_unused]] const auto iteration : state) {
    while (rig.metric("journal_bytes") < kJournaledBytes) {
      rig.rbd_write(random.below(state.range()), any_block(random), kBlockBytes, 256);
    }
  }
  state.counters["index_MiB_per_GiB"] =
      static_cast<double>(rig.metric("journal_index_bytes")) * 1024 / kJournaledBytes;
}

// The disk's time passes on a virtual clock, so this is the rate that the HDD alone could sustain.
void replay(benchmark::State& state) {
  const auto clock = std::make_shared<sim::VirtualClock>();
  const uint64_t log_bytes = round_down(kImageBytes / state.range(), kBlockBytes);
  Rig rig(DeviceClass::hdd, {kDiskBytes, log_bytes},
          {.clock = clock, .scheduling = Scheduling::manual});
  rig.fill(kImageObjects, kObjectBytes);
  sim::Random random(1);
  const uint64_t writes = log_bytes / kBlockBytes;
  Clock::Duration replaying{};
  for ([[maybe_unused]] const auto iteration : state) {
    replaying = {};
    for (uint64_t i = 0; i < writes; ++i) {
      rig.rbd_write(random.below(kImageObjects), any_block(random), kBlockBytes, 16);
      // Where the pacer holds a writer that is faster than the disk.
      while (i % 16 == 0 && rig.metric("journal_bytes") > log_bytes / 4 * 3) {
        const Clock::Duration start = clock->now();
        rig.store().step(Step::replay);
        replaying += clock->now() - start;
      }
    }
  }
  state.counters["modelled_writes/s"] =
      static_cast<double>(writes) / std::chrono::duration<double>(replaying).count();
}

void with_depths(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("depth")->Arg(1)->Arg(16)->Iterations(50'000);
  benchmark->MeasureProcessCPUTime()->UseRealTime()->Unit(benchmark::kMicrosecond);
}

BENCHMARK_CAPTURE(rbd_write, ssd, DeviceClass::ssd)->Apply(with_depths);
BENCHMARK_CAPTURE(rbd_write, hdd, DeviceClass::hdd)->Apply(with_depths);
BENCHMARK_CAPTURE(random_read, cached, kAdviseWillNeed)->Iterations(500'000);
BENCHMARK_CAPTURE(random_read, uncached, kAdviseDontNeed)->Iterations(50'000);
BENCHMARK_CAPTURE(stream, ssd, DeviceClass::ssd)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(stream, hdd, DeviceClass::hdd)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(striped_stream, journaled, true)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(striped_stream, bare, false)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK(journal_memory)->ArgName("objects")->Arg(256)->Arg(1'000'000)->Iterations(1);
BENCHMARK(replay)
    ->ArgName("image/journal")
    ->Arg(10)
    ->Arg(40)
    ->Iterations(3)
    ->Unit(benchmark::kSecond);

}  // namespace
}  // namespace tandem::bench
