// Full-size HDDs, on a virtual clock: lasting overwrites, thin objects, and the journal's index.
#include <benchmark/benchmark.h>

#include <numeric>

#include "qa/bench/rig.h"
#include "qa/sim/random.h"
#include "qa/sim/virtual_clock.h"

namespace tandem::bench {
namespace {

constexpr uint64_t kWholeObject = 4 * kMiB;
constexpr uint64_t kFullSizeDisk = 16 * 1024 * kGiB;
constexpr uint64_t kFullSizeJournal = 64 * kGiB;
constexpr uint64_t kLeastMemory = 128 * kMiB;  // No OSD gives its store less.

// An HDD whose journal and memory are in proportion to those of a full-size one.
class LargeDisk {
 public:
  explicit LargeDisk(uint64_t bytes)
      : rig(DeviceClass::hdd,
            {.bytes = bytes,
             .log_bytes = kFullSizeJournal / (kFullSizeDisk / bytes),
             .hollow = true},
            {.clock = clock_,
             .scheduling = Scheduling::manual,
             .memory_bytes = std::max(kDefaultMemory / (kFullSizeDisk / bytes), kLeastMemory)}) {
    rig.hint_object_size();
  }

  // Clients write while the disk works, so only the time of replay and cleaning is counted.
  void write(uint64_t object, uint64_t offset, uint64_t length) {
    rig.rbd_write(object, offset, length, 64);
    if (++writes_ % 64 == 0 || length > kBlockBytes) keep_pace();
  }

  void write_any_block(uint64_t object) { write(object, any_block(), kBlockBytes); }

  // Leaves the strays of many writes for the CPU time of a few. With 32, replay would leave none.
  void scatter_blocks(uint64_t object) {
    constexpr int kBlocks = 30;
    static const std::string zeros(kBlockBytes, '\0');
    Transaction transaction{{Rig::kPg}, {Rig::image_object(object)}};
    for (int i = 0; i < kBlocks; ++i) {
      transaction.ops.emplace_back(op::Write{{0, 0}, any_block(), {{std::string_view(zeros)}}});
    }
    rig.submit(transaction, 64);
    if (++writes_ % 4 == 0) keep_pace();
  }

  // Returns the seconds until there is no more to do.
  double idle() {
    rig.store().sync();
    clock_->sleep(std::chrono::minutes(11));
    const Clock::Duration start = clock_->now();
    while (rig.store().step(Step::replay)) {
    }
    return seconds_since(start);
  }

  // Of whole objects, one at a time: 32 that follow each other from each of 32 places, or each from
  // a place of its own, as for a scrub.
  double read_mibs(uint64_t first, uint64_t objects, bool in_order) {
    constexpr uint64_t kObjects = 1024;
    const Buffer memory(kWholeObject);
    sim::Random places(2);
    rig.store().sync();
    const Clock::Duration start = clock_->now();
    for (uint64_t i = 0, object = 0; i < kObjects; ++i, ++object) {
      if (!in_order || i % 32 == 0) object = first + places.below(objects - 32);
      rig.read(object, {0, kWholeObject}, memory.data(), kAdviseSequential | kAdviseDontNeed);
    }
    return static_cast<double>(kObjects * kWholeObject) / kMiB / seconds_since(start);
  }

 private:
  uint64_t any_block() { return random.below(kWholeObject / kBlockBytes) * kBlockBytes; }

  // That is where the pacer holds a writer who is faster than the disk.
  void keep_pace() {
    while (rig.metric("journal_fill_percent") > 75) busy_seconds += step();
  }

  double seconds_since(Clock::Duration start) const {
    return std::chrono::duration<double>(clock_->now() - start).count();
  }

  double step() {
    rig.store().sync();
    if (cold) rig.store().drop_caches();
    const Clock::Duration start = clock_->now();
    rig.store().step(Step::replay);
    return seconds_since(start);
  }

  const std::shared_ptr<Clock> clock_ = std::make_shared<sim::VirtualClock>();
  uint64_t writes_ = 0;

 public:
  Rig rig;
  sim::Random random{1};
  double busy_seconds = 0;
  bool cold = false;  // Replay finds no metadata in the caches, as on a disk that outgrows them.
};

// By default the rate is that of the second half, by when the cleaner has gone round.
struct Course {
  bool cold = false;
  int ageing_rounds = 0;
  int parts = 10;
  int uncounted_parts = 5;
  uint64_t writes_to_an_object = 24;  // In each part.
};

// The disk is 70% full.
void overwrite_full_disk(benchmark::State& state, const Course& course) {
  const uint64_t bytes = state.range() * kGiB;
  const uint64_t objects = bytes / kWholeObject * 7 / 10;
  for ([[maybe_unused]] const auto iteration : state) {
    LargeDisk disk(bytes);
    disk.cold = course.cold;
    disk.rig.fill(objects, kWholeObject);
    const double fresh_in_order = disk.read_mibs(0, objects, true);
    const double fresh_scattered = disk.read_mibs(0, objects, false);
    const auto note_reads = [&](const std::string& when) {
      for (const bool in_order : {true, false}) {
        const double share =
            disk.read_mibs(0, objects, in_order) / (in_order ? fresh_in_order : fresh_scattered);
        const auto name = fmt::format("{}_read_{}", in_order ? "ordered" : "scattered", when);
        benchmark::Counter& least = state.counters.try_emplace(name, share).first->second;
        least = std::min<double>(least, share);
      }
    };
    for (int round = 0; round < course.ageing_rounds; ++round) {
      for (uint64_t object = 0; object < objects; ++object) disk.scatter_blocks(object);
      fmt::print(stderr, "round {} of ageing: {} pieces\n", round + 1,
                 disk.rig.metric("stray_pieces"));
    }
    const uint64_t writes = objects * course.writes_to_an_object;
    double seconds = 0;
    for (int part = 0; part < course.parts; ++part) {
      disk.busy_seconds = 0;
      for (uint64_t i = 0; i < writes; ++i) disk.write_any_block(disk.random.below(objects));
      if (part >= course.uncounted_parts) seconds += disk.busy_seconds;
      if (part % 3 == 2) note_reads("under_load");
      fmt::print(
          stderr, "part {}: {:.0f} writes a second, {:.1f} pieces an object\n", part + 1,
          static_cast<double>(writes) / disk.busy_seconds,
          static_cast<double>(disk.rig.metric("stray_pieces")) / static_cast<double>(objects));
    }
    const uint64_t counted = writes * (course.parts - course.uncounted_parts);
    state.counters["modelled_writes/s"] = static_cast<double>(counted) / seconds;
    state.counters["idle_hours"] = disk.idle() / 3600;
    note_reads("after_idle");
    state.counters["fresh_MiB/s"] = fresh_in_order;
  }
}

void full_disk(benchmark::State& state) { overwrite_full_disk(state, {}); }
void full_disk_cold(benchmark::State& state) { overwrite_full_disk(state, {.cold = true}); }

// It starts with about the strays that a lasting load leaves, and counts one pass of the cleaner.
void full_disk_aged(benchmark::State& state) {
  overwrite_full_disk(
      state, {.ageing_rounds = 3, .parts = 3, .uncounted_parts = 1, .writes_to_an_object = 12});
}

// Objects of one block, and snapshots that come and go. Then others are filled by small writes.
void thin_objects(benchmark::State& state) {
  constexpr uint64_t kWhole = 512;
  constexpr uint64_t kPiece = 256 * kKiB;
  const auto thin = static_cast<uint64_t>(state.range(1));
  for ([[maybe_unused]] const auto iteration : state) {
    LargeDisk disk(state.range(0) * kGiB);
    disk.rig.fill(kWhole, kWholeObject);
    const double fresh = disk.read_mibs(0, kWhole, false);
    const auto snapshot = [&](bool take) {
      for (uint64_t i = 0; i < kWhole; ++i) {
        ObjectId clone = Rig::image_object(i);
        clone.snap = 1;
        Transaction transaction{{Rig::kPg}, {Rig::image_object(i), clone}};
        transaction.ops.push_back(take ? Op(op::Clone{{0, 0}, {0, 1}}) : op::Remove{{0, 1}});
        disk.rig.submit(transaction, 64);
      }
    };
    constexpr uint64_t kSnapshots = 4;
    for (uint64_t round = 0, next = 2 * kWhole; round < kSnapshots; ++round) {
      snapshot(true);
      for (uint64_t i = 0; i < thin / kSnapshots; ++i) disk.write_any_block(next++);
      for (uint64_t i = 0; i < 50 * kWhole; ++i) disk.write_any_block(disk.random.below(kWhole));
      disk.rig.store().drain_journal();
      snapshot(false);
    }
    std::vector<uint64_t> pieces(kWhole * kWholeObject / kPiece);
    std::iota(pieces.begin(), pieces.end(), kWhole * kWholeObject / kPiece);
    disk.random.shuffle(pieces);
    for (size_t i = 0; i < pieces.size(); ++i) {
      disk.write(pieces[i] * kPiece / kWholeObject, pieces[i] * kPiece % kWholeObject, kPiece);
      if (i % (pieces.size() / 8) == 0) disk.rig.store().drain_journal();
    }
    state.counters["idle_s"] = disk.idle();
    state.counters["snapshotted_read_share"] = disk.read_mibs(0, kWhole, false) / fresh;
    state.counters["later_read_share"] = disk.read_mibs(kWhole, kWhole, false) / fresh;
  }
}

// Each write has an object of its own. Nothing is replayed, so the journal's data is not kept.
void journal_capacity(benchmark::State& state) {
  const uint64_t bytes = state.range() * kGiB;
  Rig rig(DeviceClass::hdd,
          {.bytes = kFullSizeDisk,
           .log_bytes = kFullSizeJournal,
           .hollow = true,
           .journal_medium = Medium::sparse_file},
          {.clock = std::make_shared<sim::VirtualClock>(),
           .scheduling = Scheduling::manual,
           .memory_bytes = kDefaultMemory});
  rig.stand_ins().hollow_out(*rig.devices().back(), {kMiB, kFullSizeJournal});
  rig.hint_object_size();
  sim::Random random(1);
  for ([[maybe_unused]] const auto iteration : state) {
    for (uint64_t object = 0; object < bytes / kBlockBytes; ++object) {
      rig.rbd_write(object, random.below(kWholeObject / kBlockBytes) * kBlockBytes, kBlockBytes,
                    256);
    }
  }
  state.counters["journaled_GiB"] =
      static_cast<double>(rig.metric("journal_regions") * kBlockBytes) / kGiB;
  state.counters["index_MiB"] = static_cast<double>(rig.metric("journal_index_bytes")) / kMiB;
}

void once(benchmark::internal::Benchmark* benchmark) {
  benchmark->Iterations(1)->Unit(benchmark::kSecond);
}

BENCHMARK(full_disk)->ArgName("GiB")->Arg(8)->Arg(32)->Arg(2048)->Apply(once);
BENCHMARK(full_disk_aged)->ArgName("GiB")->Arg(8)->Arg(32)->Arg(2048)->Apply(once);
BENCHMARK(full_disk_cold)->ArgName("GiB")->Arg(32)->Apply(once);
BENCHMARK(thin_objects)
    ->ArgNames({"GiB", "objects"})
    ->Args({128, 300'000})
    ->Args({2048, 5'000'000})
    ->Apply(once);
BENCHMARK(journal_capacity)->ArgName("GiB")->Arg(2)->Arg(32)->Apply(once);

}  // namespace
}  // namespace tandem::bench
