// What happens as objects become many: writes, mounting and listing.
#include <benchmark/benchmark.h>

#include "qa/bench/rig.h"
#include "qa/sim/random.h"

namespace tandem::bench {
namespace {

void many_objects(benchmark::State& state) {
  const auto objects = static_cast<uint64_t>(state.range());
  Rig rig(DeviceClass::ssd, {6 * kGiB}, {.memory_bytes = kDefaultMemory});
  rig.fill(objects, kBlockBytes);
  sim::Random random(1);
  const auto write = [&] { rig.rbd_write(random.below(objects), 0, kBlockBytes, 16); };
  for (int i = 0; i < 100'000; ++i) write();
  for ([[maybe_unused]] const auto iteration : state) write();
  state.SetItemsProcessed(state.iterations());

  // The worst moment to crash: just before a checkpoint is due.
  uint64_t peak = 0;
  for (uint64_t now = 0; now >= peak; now = rig.metric("write_buffer_bytes")) {
    peak = now;
    for (int i = 0; i < 100; ++i) write();
  }
  for (uint64_t seen = 0; seen < peak / 10 * 9; seen = rig.metric("write_buffer_bytes")) {
    for (int i = 0; i < 100; ++i) write();
  }
  state.counters["metadata_MiB"] = static_cast<double>(rig.metric("metadata_bytes") >> 20);
  rig.crash();
  SteadyClock clock;
  const Clock::Duration start = clock.now();
  rig.mount();
  state.counters["mount_s"] = std::chrono::duration<double>(clock.now() - start).count();
}

// As Ceph removes a PG: it lists 30 objects from the start, removes them, and lists again.
void list_and_remove(benchmark::State& state) {
  constexpr size_t kPage = 30;
  Rig rig(DeviceClass::ssd, {kGiB}, {.memory_bytes = kDefaultMemory});
  rig.fill(state.range(), 0);
  SteadyClock clock;
  std::vector<double> microseconds;
  for ([[maybe_unused]] const auto iteration : state) {
    while (true) {
      const Clock::Duration start = clock.now();
      Transaction removal{{Rig::kPg}, rig.store().list(Rig::kPg, {}, {}, kPage).value().objects};
      microseconds.push_back(
          std::chrono::duration<double, std::micro>(clock.now() - start).count());
      if (removal.objects.empty()) break;
      for (uint32_t i = 0; i < removal.objects.size(); ++i) {
        removal.ops.emplace_back(op::Remove{{0, i}});
      }
      rig.submit(removal, 16);
    }
  }
  const size_t share = microseconds.size() / 100;
  const auto mean_from = [&](size_t first) {
    double sum = 0;
    for (size_t i = first; i < first + share; ++i) sum += microseconds[i];
    return sum / static_cast<double>(share);
  };
  state.counters["first_listings_us"] = mean_from(0);
  state.counters["last_listings_us"] = mean_from(microseconds.size() - share);
}

BENCHMARK(many_objects)
    ->Arg(100'000)
    ->Arg(1'000'000)
    ->Iterations(300'000)
    ->MeasureProcessCPUTime()
    ->UseRealTime()
    ->Unit(benchmark::kMicrosecond);
BENCHMARK(list_and_remove)->Arg(1'000'000)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace tandem::bench
