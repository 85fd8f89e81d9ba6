// What cleaning costs a shingled disk, on a virtual clock.
#include <benchmark/benchmark.h>

#include "qa/bench/rig.h"
#include "qa/sim/random.h"
#include "qa/sim/virtual_clock.h"

namespace tandem::bench {
namespace {

// Uniform overwrites are the worst case for cleaning. The figures are of the last of three rounds,
// each of which writes as much as the disk holds.
void band_rewriting(benchmark::State& state) {
  constexpr uint64_t kObjectBytes = 4 * kMiB;
  constexpr uint64_t kWriteBytes = 32 * kKiB;
  const auto clock = std::make_shared<sim::VirtualClock>();
  Rig rig(DeviceClass::hdd,
          {.bytes = 4 * kGiB, .log_bytes = 16 * kMiB, .hollow = true, .band_bytes = 4 * kMiB},
          {.clock = clock, .scheduling = Scheduling::manual, .memory_bytes = 256 * kMiB});
  const uint64_t objects = rig.metric("total_bytes") / kObjectBytes * state.range() / 100;
  rig.fill(objects, kObjectBytes);
  sim::Random random(1);
  const auto overwrite_all = [&] {
    for (uint64_t i = 0; i < objects * kObjectBytes / kWriteBytes; ++i) {
      rig.rbd_write(random.below(objects), random.below(kObjectBytes / kWriteBytes) * kWriteBytes,
                    kWriteBytes, 64);
    }
  };
  for ([[maybe_unused]] const auto iteration : state) {
    overwrite_all();
    overwrite_all();
    const uint64_t before = rig.data_device_bytes_written();
    overwrite_all();
    state.counters["bytes_per_byte"] =
        static_cast<double>(rig.data_device_bytes_written() - before) /
        static_cast<double>(objects * kObjectBytes);
  }
}

BENCHMARK(band_rewriting)->ArgName("percent")->Arg(50)->Arg(70)->Arg(85)->Iterations(1);

}  // namespace
}  // namespace tandem::bench
