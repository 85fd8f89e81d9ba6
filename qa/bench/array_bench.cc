// An array's wear, speed, coding and rebuild.
#include <benchmark/benchmark.h>
#include <jerasure.h>
#include <reed_sol.h>

#include "ec/codec.h"
#include "qa/bench/rig.h"
#include "qa/sim/random.h"
#include "qa/sim/virtual_clock.h"

namespace tandem::bench {
namespace {

constexpr uint32_t kData = 6;
constexpr uint32_t kParity = 2;
constexpr uint64_t kMemberBytes = 288 * kMiB;
constexpr uint64_t kRbdObjectBytes = 4 * kMiB;
constexpr uint64_t kRbdObjectBlocks = kRbdObjectBytes / kBlockBytes;

// A row of Table 2 in EPLog's paper. Each has a working set larger than all the data here.
struct Trace {
  uint64_t writes;
  double mean_kib;
  double random_percent;
};
constexpr Trace kFin{4'110'563, 7.19, 76.17};
constexpr Trace kWeb{1'431'628, 12.50, 77.62};
constexpr Trace kUsr{1'363'855, 10.05, 76.19};
constexpr Trace kMds{1'069'421, 7.22, 82.99};
constexpr uint64_t kTraceScale = 32;

// Sizes are geometric, and random writes are uniform over the objects.
class Writes {
 public:
  Writes(const Trace& trace, uint64_t objects)
      : trace_(trace), blocks_(objects * kRbdObjectBlocks) {}

  // Returns the stripes that it would touch in place.
  uint64_t submit(Rig& rig, uint64_t depth) {
    uint64_t count = 1;
    while (!chance(4 / trace_.mean_kib)) ++count;
    if (chance(trace_.random_percent / 100) || next_ >= blocks_) next_ = random_.below(blocks_);
    count = std::min(count, kRbdObjectBlocks - next_ % kRbdObjectBlocks);
    const uint64_t first = std::exchange(next_, next_ + count);
    rig.rbd_write(first / kRbdObjectBlocks, first % kRbdObjectBlocks * kBlockBytes,
                  count * kBlockBytes, depth);
    return divide_up(next_, kData) - first / kData;
  }

 private:
  bool chance(double share) { return static_cast<double>(random_.below(1'000'000)) < share * 1e6; }

  const Trace trace_;
  const uint64_t blocks_;
  sim::Random random_{1};
  uint64_t next_ = 0;
};

Options without_threads() {
  return {.clock = std::make_shared<sim::VirtualClock>(), .scheduling = Scheduling::manual};
}

Rig::Disk array_of(Medium ssds, Medium logs) {
  return {.bytes = kMemberBytes, .log_bytes = 256 * kMiB, .array = {kData, kParity, ssds, logs}};
}

// An aged one has been overwritten at random until hardly a stripe is empty.
uint64_t fill_to(Rig& rig, uint64_t percent, bool aged) {
  const uint64_t objects = rig.store().usage().total_bytes / 100 * percent / kRbdObjectBytes;
  rig.fill(objects, kRbdObjectBytes);
  Writes ageing(kFin, objects);
  for (uint64_t i = 0; aged && i < objects * kRbdObjectBlocks; ++i) ageing.submit(rig, 64);
  rig.store().drain_journal();
  return objects;
}

// What the same writes cost on RAID-6: each stripe that one touches gets its parity rewritten.
// The log and RocksDB are those of a store on one SSD, and RocksDB writes whole stripes.
double raid_bytes(const Trace& trace, uint64_t objects, uint64_t depth) {
  Rig rig(DeviceClass::ssd, {.bytes = 2 * kGiB, .sparse = true}, without_threads());
  rig.fill(objects, kRbdObjectBytes);
  rig.store().drain_journal();
  const auto grown = rig.growth();
  Writes writes(trace, objects);
  uint64_t stripes = 0;
  for (uint64_t i = 0; i < trace.writes / kTraceScale; ++i) stripes += writes.submit(rig, depth);
  rig.store().drain_journal();
  const double appends = grown("epochs") + grown("log_bytes") / (kData * kBlockBytes);
  return grown("commit_data_write_bytes") + grown("log_bytes") +
         (static_cast<double>(stripes) + appends) * kParity * kBlockBytes +
         grown("metadata_write_bytes") * (kData + kParity) / kData;
}

void array_wear(benchmark::State& state, const Trace& trace, bool aged) {
  for ([[maybe_unused]] const auto iteration : state) {
    Rig rig(DeviceClass::ssd, array_of(Medium::memory, Medium::memory), without_threads());
    const uint64_t objects = fill_to(rig, aged ? 80 : 50, aged);
    const auto grown = rig.growth();
    const uint64_t before = rig.data_device_bytes_written();
    Writes writes(trace, objects);
    for (uint64_t i = 0; i < trace.writes / kTraceScale; ++i) writes.submit(rig, state.range());
    rig.store().commit_parity();
    const auto written = static_cast<double>(rig.data_device_bytes_written() - before);
    state.counters["SSD_bytes_per_byte"] = written / grown("commit_data_write_bytes");
    state.counters["parity_commits"] = grown("parity_commits");
    state.counters["percent_saved"] =
        100 - 100 * written / raid_bytes(trace, objects, state.range());
  }
}

void array_write(benchmark::State& state, Medium logs) {
  Rig rig(DeviceClass::ssd, array_of(Medium::file, logs));
  const uint64_t objects = fill_to(rig, 50, false);
  Writes writes(kFin, objects);
  for ([[maybe_unused]] const auto iteration : state) writes.submit(rig, state.range());
  state.SetItemsProcessed(state.iterations());
}

void array_encode(benchmark::State& state) {
  constexpr int kStripes = 200'000;
  const Buffer memory((kData + kParity) * kBlockBytes);
  sim::Random(1).fill(memory.span());
  std::array<char*, kData + kParity> chunks;
  for (size_t i = 0; i < chunks.size(); ++i) chunks[i] = memory.data() + i * kBlockBytes;
  const ec::Codec codec(kData, kParity);
  const std::unique_ptr<int, decltype(&std::free)> matrix(reed_sol_r6_coding_matrix(kData, 8),
                                                          std::free);
  const auto rate = [&](const auto& encode) {
    return 1e-9 * kStripes * kData * kBlockBytes / seconds_of([&] {
             for (int i = 0; i < kStripes; ++i) encode();
           });
  };
  for ([[maybe_unused]] const auto iteration : state) {
    const double ours = rate([&] { codec.encode(chunks, kBlockBytes); });
    const double plain = rate([&] {
      jerasure_matrix_encode(kData, kParity, 8, matrix.get(), chunks.data(), &chunks[kData],
                             kBlockBytes);
    });
    const double special =
        rate([&] { reed_sol_r6_encode(kData, 8, chunks.data(), &chunks[kData], kBlockBytes); });
    state.counters["times_its_raid6_encoder"] = ours / special;
    state.counters["GB/s"] = ours;
    state.counters["times_jerasure"] = ours / plain;
  }
}

// The time runs from attaching the new device until the array is whole.
void array_rebuild(benchmark::State& state) {
  constexpr uint64_t kBytes = kGiB;
  for ([[maybe_unused]] const auto iteration : state) {
    Rig::Disk disk = array_of(Medium::modelled_ssd, Medium::modelled_hdd);
    disk.bytes = kBytes;
    Rig rig(DeviceClass::ssd, disk);
    fill_to(rig, 80, false);
    const std::shared_ptr<Device> blank = rig.stand_ins().make(Medium::modelled_ssd, kBytes);
    const double raw = static_cast<double>(kBytes) / raw_seconds(*blank, kBytes, true);
    label_replacement(rig.devices(), 0, *blank);
    const double seconds = seconds_of([&] {
      rig.store().attach(blank);
      while (!rig.store().alerts().empty())
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
    });
    const double rate = static_cast<double>(rig.metric("rebuild_bytes")) / seconds;
    state.counters["MiB/s"] = rate / kMiB;
    state.counters["share_of_raw"] = rate / raw;
  }
}

void once_at_depths(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("depth")->Arg(1)->Arg(16)->Iterations(1)->Unit(benchmark::kSecond);
}

void for_seconds(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("depth")->UseRealTime()->Unit(benchmark::kMicrosecond);
}

BENCHMARK_CAPTURE(array_wear, FIN, kFin, false)->Apply(once_at_depths);
BENCHMARK_CAPTURE(array_wear, WEB, kWeb, false)->Apply(once_at_depths);
BENCHMARK_CAPTURE(array_wear, USR, kUsr, false)->Apply(once_at_depths);
BENCHMARK_CAPTURE(array_wear, MDS, kMds, false)->Apply(once_at_depths);
BENCHMARK_CAPTURE(array_wear, FIN_aged, kFin, true)->Apply(once_at_depths);
BENCHMARK_CAPTURE(array_write, ssd_logs, Medium::file)
    ->Apply(for_seconds)
    ->Arg(1)
    ->Arg(16)
    ->Iterations(30'000);
BENCHMARK_CAPTURE(array_write, hdd_logs, Medium::modelled_hdd)
    ->Apply(for_seconds)
    ->Arg(1)
    ->Iterations(1'000);
BENCHMARK_CAPTURE(array_write, hdd_logs, Medium::modelled_hdd)
    ->Apply(for_seconds)
    ->Arg(16)
    ->Arg(128)
    ->Iterations(30'000);
BENCHMARK(array_encode)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK(array_rebuild)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace tandem::bench
