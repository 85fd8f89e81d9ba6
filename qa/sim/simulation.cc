#include "qa/sim/simulation.h"

#include <algorithm>

#include "objectstore/check.h"
#include "qa/model/compare.h"
#include "qa/sim/client.h"
#include "qa/sim/injector.h"
#include "qa/sim/outage.h"
#include "qa/sim/virtual_clock.h"

namespace tandem::sim {
namespace {

using model::Mismatch;
using Kind = Fault::Kind;
using Trigger = Injector::Trigger;

constexpr int kCrashRounds = 40;
constexpr int kDamageRounds = 4;

// What a seed draws once for the whole life of its store.
struct Setting {
  Setting(Random& random, const model::Shape& shape, bool hurries) {
    const bool nearly_full = !hurries && random.one_in(6);
    geometry.data_bytes = (nearly_full ? 16 : random.one_of({16, 16, 24, 64})) * kMiB;
    geometry.log_bytes = random.one_of({2, 2, 3, 4}) * kMiB;
    workload.families = random.one_of({1, 3, 6, 6, 12});
    workload.max_write_bytes = random.one_of<uint64_t>({200, 200, 600, 600, 4200}) * kKiB;
    workload.large_percent = random.one_of({2, 10, 10, 30});
    workload.data_bytes = random.one_of<uint64_t>({512, 1024, 3072}) * kKiB;
    if (nearly_full) {
      workload = {.families = 12,
                  .max_write_bytes = 2 * kMiB,
                  .large_percent = 40,
                  .data_bytes = 4 * geometry.data_bytes};
    }
    if (hurries) {
      // Only such a disk has zones to spare for strays.
      geometry = {.data_bytes = 64 * kMiB, .log_bytes = 2 * kMiB};
      workload.data_bytes += 5 * kMiB;
    } else if (shape.journal_device && !nearly_full && random.one_in(3)) {
      // Only such a journal takes large writes.
      floods = !shape.cached && !shape.shingled;
      geometry = {.data_bytes = (floods ? 128 : 64) * kMiB, .log_bytes = 12 * kMiB};
    }
    if (random.one_in(3)) workload.compressible_percent = random.one_of({50, 90});
    aged = (shape.parity > 0 || shape.shingled) && geometry.data_bytes == 16 * kMiB &&
           (shape.shingled || random.one_in(2));
    if (aged) workload.data_bytes += geometry.data_bytes / 4;
  }

  model::Geometry geometry;
  model::Workload workload;
  bool aged;
  bool floods = false;
};

class Simulation final : Life {
 public:
  Simulation(uint64_t seed, const model::Shape& shape, Report& report)
      : random_(seed),
        parity_(shape.parity),
        journaled_(shape.journaled),
        shingled_(shape.shingled),
        hurries_(shape.journaled && !shape.cached && !shape.shingled && random_.one_in(3)),
        cached_(shape.cached),
        spare_cache_(shape.name == std::string_view("hdd_journal_cache")),
        report_(report),
        setting_(random_, shape, hurries_),
        machine_(Machine::create(random_.next())),
        injector_(machine_, random_.next(), report),
        client_(random_.next(), setting_.workload, history_, *clock_, report) {
    options_.listener = &history_;
    options_.clock = clock_;
    options_.scheduling = Scheduling::manual;
    options_.memory_bytes = random_.one_of({1, 4, 16, 64}) * kMiB;
    options_.epochs_in_flight = random_.one_of({1, 2, 2, 3, 4});
    options_.bit_tree_share = random_.one_of({0.01, 0.5});
    if (shape.journaled && random_.one_in(3)) {
      options_.early_ack = true;
      options_.early_ack_bytes = random_.one_of({64 * kKiB, kMiB, 8 * kMiB});
      client_.expect_early_acks();
    }
    if (report.tracing) {
      options_.logger = [this](Severity, std::string_view line) { report_.trace("  > {}", line); };
    }
    const auto make = [&](const std::string& name, uint64_t bytes) {
      const uint32_t sector_bytes = random_.one_of({512, 4096});
      report_.trace("{}: {} bytes in sectors of {}", name, bytes, sector_bytes);
      return machine_->add_device(name, bytes, sector_bytes);
    };
    const Devices devices = shape.format(setting_.geometry, make, random_.next());
    losses_.emplace(devices, *machine_, injector_, random_.next(), report);
    combinations_ = combinations(devices.size(), parity_);
    if (parity_ > 0) options_.parity_commit_blocks = random_.one_of({200, 100'000, 100'000});
    if (!shape.journaled && random_.one_in(2)) options_.discard_rate = 1024 * kGiB;
    if (cached_)
      options_.cache_tree_share = random_.one_of<std::optional<double>>({0.5, 0.01, 0.01, {}});
    store_ = Store::mount(devices, options_);
    if (setting_.aged) client_.age(*store_, setting_.geometry.data_bytes);
    client_.choose_compression(*store_);
  }

  size_t combination_count() const { return combinations_.size(); }

  uint64_t lose_at_each_moment(size_t combination) {
    serve(150);
    for (const Moment moment : kMoments) outage(combinations_[combination], moment);
    // What was rebuilt must stand in for others.
    outage(random_.pick(combinations_), Moment::after_commit);
    ++report_.combinations;
    return machine_->digest();
  }

  uint64_t run() {
    for (int round = 0; round < kCrashRounds; ++round) {
      if (parity_ > 0 && random_.one_in(8)) {
        outage(random_.pick(combinations_), kMoments[random_.below(kMoments.size())]);
      }
      serve(random_.below(random_.one_of({1, 10, 40, 120})));
      stop();
      while (random_.one_in(4)) interrupt_recovery();
      if (random_.one_in(20)) mount_while_reads_fail();
      if (spare_cache_ && random_.one_in(3)) do_without_the_cache();
      recover();
    }
    for (int round = 0; round < kDamageRounds && store_ != nullptr; ++round) damage();
    return machine_->digest();
  }

 private:
  // Runs `action`, and swallows an Error that a fault accounts for. Returns whether there was none.
  template <typename Action>
  bool attempt(const Action& action) {
    const bool was_armed = injector_.armed();
    std::optional<Error> thrown;
    try {
      action();
    } catch (const Error& error) {
      report_.trace("  error: {}", error.what());
      thrown = error;
    }
    struck_ |= was_armed && !injector_.armed();
    const bool excused = struck_ || damaged_;
    // One stray write can wipe both labels, and the device is then refused as blank.
    if (thrown && !(thrown->code() == EIO ? excused : thrown->code() == ENODEV && damaged_)) {
      throw Mismatch("unexpected error {}: {}", thrown->code(), thrown->what());
    }
    history_.verify();
    if (const auto& failure = history_.failure(); failure && !excused) {
      throw Mismatch("the store failed without a fault: {}", *failure);
    }
    return !thrown;
  }

  void outage(ec::Mask seats, Moment moment) {
    Outage(*this, *losses_, random_, report_).run(seats, moment);
  }

  Store& store() override { return *store_; }
  void cut_power() override { end_process(Kind::power_cut); }

  bool cut_during(uint64_t skip, const std::function<void()>& action) override {
    injector_.arm(Kind::power_cut, Trigger::write_or_flush, skip);
    attempt(action);
    injector_.disarm();
    return struck_;
  }

  // An array gets over a failed write by dropping the member, and a cache by failing.
  bool noticed_failure() {
    return history_.failure() || metric("members_missing") > 0 || metric("cache_failed") > 0;
  }

  void serve(uint64_t actions) override {
    for (; actions > 0 && machine_->running(); --actions) attempt([&] { client_.act(*store_); });
  }

  // Commits make most of the I/O, so the long jobs get an extra share of the faults.
  // Returns whether the action that the fault struck still succeeded.
  bool serve_until(Kind kind, Trigger trigger) {
    injector_.arm(kind, trigger, random_.below(random_.one_of({2, 6, 20})));
    bool succeeded = true;
    if (random_.one_in(3)) succeeded = attempt([&] { client_.maintain(*store_); });
    for (int i = 0; i < 200 && injector_.armed(); ++i) {
      succeeded = attempt([&] { client_.act(*store_); });
    }
    injector_.disarm();
    return succeeded;
  }

  // Ends the process in one of the ways that do no lasting damage.
  void stop() {
    const Kind crash = random_.one_in(6) ? Kind::kill : Kind::power_cut;
    const uint64_t roll = random_.below(100);
    if (setting_.workload.compressible_percent > 0 && random_.one_in(5)) {
      interrupt_compression(crash);
    } else if (setting_.floods && random_.one_in(3)) {
      interrupt_flood(crash);
    } else if (roll < 20 && shingled_) {
      interrupt_band_cleaning(crash);
    } else if (roll < 15 && metric("scattered_epochs") > 0) {
      interrupt_swap(crash);
    } else if (roll < 45 && metric("cache_capacity_bytes") > 0) {
      interrupt_cache(crash);
    } else if (roll < 28 && journaled_) {
      interrupt_cleaning(crash);
    } else if (roll < 38 && hurries_) {
      interrupt_hurry(crash);
    } else if (roll < 67) {
      serve_until(crash, random_.one_in(3) ? Trigger::flush : Trigger::write_or_flush);
    } else if (roll < 70) {
      injector_.arm(crash, Trigger::write_or_flush, random_.below(random_.one_of({6, 30})));
      attempt([&] { client_.use_large_omap(*store_); });
      report_.omap_cuts += struck_ && crash == Kind::power_cut;
    } else if (roll < 76) {
      fail_reads_for_a_while();
    } else if (roll < 84) {
      fail_a_write();
    } else if (roll < 87) {
      fail_a_read();
    } else if (roll < 94) {
      injector_.arm(crash, Trigger::write_or_flush, random_.below(30));
      unmount();
    }
    end_process(crash);
  }

  uint64_t metric(std::string_view name) override { return store_->metric(name); }

  // It writes only if a log is crowded, so then the crash strikes within it.
  void interrupt_swap(Kind crash) {
    report_.trace("checkpoint, and swap logs");
    if (!attempt([&] { store_->step(Step::checkpoint); })) return;
    injector_.arm(crash, Trigger::write_or_flush, random_.below(random_.one_of({2, 12})));
    attempt([&] { store_->step(Step::swap_logs); });
    report_.swap_cuts += struck_ && crash == Kind::power_cut;
  }

  void interrupt_hurry(Kind crash) {
    report_.trace("outrun replay");
    if (!attempt([&] { client_.outrun_replay(*store_); })) return;
    injector_.arm(crash, Trigger::write_or_flush, random_.below(random_.one_of({6, 40})));
    attempt([&] {
      for (int i = 0; i < 4 && store_->step(Step::replay); ++i) store_->sync();
    });
  }

  void interrupt_flood(Kind crash) {
    report_.trace("flood the journal");
    bool started = false;
    // Writers are held back only for a replay that takes time.
    injector_.time_writes(clock_.get());
    attempt([&] { started = client_.start_a_flood(*store_); });
    injector_.time_writes(nullptr);
    if (!started) return;
    injector_.arm(crash, Trigger::write_or_flush, random_.below(random_.one_of({6, 40})));
    for (int i = 0; i < 200 && injector_.armed(); ++i) {
      attempt([&] { random_.one_in(2) ? client_.add_to_a_flood(*store_) : client_.act(*store_); });
    }
    report_.flood_cuts += struck_ && crash == Kind::power_cut;
  }

  // With the journal empty, an idle store's next work is to clean.
  void interrupt_cleaning(Kind crash) {
    report_.trace("drain the journal, and clean");
    if (!attempt([&] { store_->drain_journal(); })) return;
    clock_->sleep(std::chrono::minutes(random_.one_of({1, 20})));
    injector_.arm(crash, Trigger::write_or_flush, random_.below(random_.one_of({4, 20})));
    attempt([&] {
      for (int i = 0; i < 8 && store_->step(Step::replay); ++i) store_->sync();
    });
    report_.cleaning_cuts += struck_ && crash == Kind::power_cut;
  }

  void interrupt_compression(Kind crash) {
    report_.trace("drain the journal, and compress");
    if (random_.one_in(2) && !attempt([&] { store_->drain_journal(); })) return;
    injector_.arm(crash, Trigger::write_or_flush, random_.below(random_.one_of({4, 20})));
    attempt([&] {
      for (int i = 0; i < 8; ++i) store_->step(Step::compress);
    });
    report_.compression_cuts += struck_ && crash == Kind::power_cut;
  }

  void interrupt_band_cleaning(Kind crash) {
    report_.trace("use up the empty bands, and clean");
    if (!attempt([&] { client_.use_up_bands(*store_); })) return;
    injector_.arm(crash, Trigger::write_or_flush, random_.below(random_.one_of({3, 12})));
    attempt([&] {
      for (int i = 0; i < 4; ++i) store_->step(Step::clean_band);
    });
    report_.band_cuts += struck_ && crash == Kind::power_cut;
  }

  void interrupt_cache(Kind crash) {
    const auto strikes = [&](uint64_t most_skipped, const std::function<void()>& action) {
      injector_.arm(crash, Trigger::write_or_flush, random_.below(most_skipped));
      attempt(action);
      return struck_ && crash == Kind::power_cut;
    };
    const uint64_t roll = random_.below(10);
    if (roll < 2) {
      report_.promotion_cuts += strikes(40, [&] { store_->drain_journal(); });
    } else if (!attempt([&] { store_->drain_journal(); })) {
      return;
    } else if (roll < 5) {
      attempt([&] { client_.read_small(*store_, 20); });
      report_.promotion_cuts +=
          strikes(random_.one_of({4, 60}), [&] { store_->step(Step::cache); });
    } else if (roll < 8) {
      store_->flush_cache();
      report_.write_back_cuts +=
          strikes(random_.one_of({4, 30}), [&] { store_->step(Step::cache); });
    } else {
      options_.cache_mode = random_.one_of({CacheMode::writeback, CacheMode::writeback,
                                            CacheMode::writethrough, CacheMode::passthrough});
      report_.mode_cuts += strikes(random_.one_of({2, 20, 200}), [&] {
        store_->set_cache_mode(options_.cache_mode);
        store_->change_settings({{"cache_tree_share", random_.one_in(3) ? "off" : "0.5"}});
        for (int i = 0; i < 40; ++i) i % 10 == 9 ? store_->drain_journal() : client_.act(*store_);
      });
    }
  }

  // The store goes on being used, so that it has the chance of a false success.
  void fail_a_write() {
    const bool succeeded =
        serve_until(Kind::error, random_.one_in(2) ? Trigger::flush : Trigger::write);
    if (!struck_) return;
    ++report_.failed_writes;
    if (succeeded && !noticed_failure()) throw Mismatch("a failed write or flush went unreported");
    serve(random_.below(20));
  }

  void fail_a_read() {
    store_->drop_caches();
    injector_.arm(Kind::error, Trigger::read, random_.below(10));
    model::Unreadable unreadable;
    attempt([&] { model::Comparison(*store_, history_.latest(), &unreadable).whole_store(); });
    if (unreadable.any() && !struck_ && !damaged_) throw Mismatch("EIO without a fault");
    report_.failed_reads += struck_;
  }

  // Returns when they will pass, which is within the store's patience.
  Clock::Duration begin_failing_reads() {
    const Clock::Duration end = clock_->now() + std::chrono::seconds(random_.one_of({1, 10, 55}));
    injector_.fail_reads_until(*clock_, end, random_.one_of({1, 3, 20, 100}));
    struck_ = true;
    ++report_.passing_errors;
    return end;
  }

  // It may refuse to start, but must drop nothing.
  void mount_while_reads_fail() {
    const Clock::Duration end = begin_failing_reads();
    report_.trace("mount");
    attempt([&] { store_ = Store::mount(losses_->devices(), options_); });
    clock_->sleep(std::max(end - clock_->now(), Clock::Duration::zero()));
    end_process(Kind::power_cut);
  }

  void fail_reads_for_a_while() {
    const uint64_t lost = metric("lost_blocks");
    store_->drop_caches();
    const Clock::Duration end = begin_failing_reads();
    for (int i = 0; i < 30 && injector_.reads_are_failing(); ++i) {
      if (random_.one_in(8)) attempt([&] { store_->drain_journal(); });
      serve(1);
    }
    clock_->sleep(std::max(end - clock_->now(), Clock::Duration::zero()));
    serve(random_.below(20));
    if (metric("lost_blocks") > lost && !damaged_) throw Mismatch("read errors cost a block");
    report_.read_retries += metric("read_retries");
  }

  void unmount() {
    report_.trace("unmount");
    if (!attempt([&] { store_->unmount(); })) return;
    if (!history_.all_acknowledged()) throw Mismatch("unmount returned before every completion");
    history_.unmounted();
    ++report_.unmounts;
  }

  // Unless a request has met the crash already, it comes now.
  void end_process(Kind crash) {
    report_.trace("{}, with {} acknowledged of {}", crash == Kind::kill ? "KILL" : "POWER CUT",
                  history_.acknowledged(), history_.latest_serial());
    ++(crash == Kind::kill ? report_.kills : report_.power_cuts);
    if (store_ != nullptr) {
      report_.overflow_cuts += crash == Kind::power_cut && metric("overflowing") != 0;
      report_.large_journal_writes += metric("journal_large_writes");
      report_.packed_cuts += metric("journal_packed_regions") > 0;
      report_.hurried_regions += metric("replay_hurried_regions");
      report_.cleaned_regions += metric("cleaned_regions");
      report_.compressed_tiles += metric("compressed_tiles");
      report_.cleaned_bands += metric("cleaned_bands");
      report_.log_swaps += metric("log_swaps");
      report_.discarded_mib += metric("discarded_bytes") / kMiB;
      report_.evictions += metric("cache_evictions");
      report_.reopened_stripes += metric("reopened_stripes");
    }
    injector_.disarm();
    crash == Kind::kill ? machine_->kill() : machine_->cut_power();
    store_.reset();
    history_.restarted();
    machine_->restart();
    struck_ = false;
  }

  void interrupt_recovery() {
    const Kind crash = random_.one_in(5) ? Kind::kill : Kind::power_cut;
    const Trigger trigger = random_.one_in(6) ? Trigger::read : Trigger::write_or_flush;
    const bool error = trigger == Trigger::read || random_.one_in(8);
    injector_.arm(error ? Kind::error : crash, trigger, random_.below(random_.one_of({3, 10, 30})));
    report_.trace("mount, to be interrupted");
    const bool mounted = attempt([&] { store_ = Store::mount(losses_->devices(), options_); });
    if (struck_ && !error) report_.recovery_cuts += crash == Kind::power_cut;
    if (struck_ && error)
      ++(trigger == Trigger::read ? report_.failed_reads : report_.failed_writes);
    if (struck_ && error && trigger != Trigger::read && mounted && !noticed_failure()) {
      throw Mismatch("mount succeeded although a write or flush failed");
    }
    end_process(crash);
  }

  // The store must either refuse to start, or be whole. Later the device comes back.
  void do_without_the_cache() {
    report_.trace("mount without the cache");
    Devices rest = losses_->devices();
    std::erase_if(rest, [](const auto& device) { return device->name() == "cache"; });
    try {
      store_ = Store::mount(rest, options_);
    } catch (const Error& error) {
      if (error.code() != ENODEV) throw;
      return;
    }
    ++report_.lost_caches;
    history_.recovered(Client::progress(*store_), false);
    model::Comparison(*store_, history_.latest()).whole_store();
    serve(random_.below(40));
    stop();
  }

  // The deep check's report; nothing if damage keeps it from opening the store.
  std::optional<CheckReport> check_store() {
    report_.trace("check");
    Options options = options_;
    options.listener = nullptr;
    const uint64_t writes = injector_.writes_seen();
    std::optional<CheckReport> found;
    attempt([&] { found = check(losses_->devices(), {.deep = true}, options); });
    if (injector_.writes_seen() != writes) throw Mismatch("a check without repair wrote");
    if (!found) return found;
    for (const Finding& finding : found->findings) {
      report_.trace("  found: {}", finding.message);
      if (!damaged_) throw Mismatch("check: {}", finding.message);
    }
    return found;
  }

  // Leaves no store if damage keeps it from mounting, or from saying where it stands.
  void recover() override {
    const std::optional<CheckReport> found = check_store();
    const bool clean = found && found->findings.empty();
    report_.trace("mount");
    uint64_t serial = 0;
    if (!attempt([&] {
          store_ = Store::mount(losses_->devices(), options_);
          serial = Client::progress(*store_);
        })) {
      if (clean) throw Mismatch("the check was clean, yet the store does not mount");
      ++report_.refused_mounts;
      store_.reset();
      return;
    }
    report_.trace("recovered up to {}; compare", serial);
    client_.choose_compression(*store_);
    report_.shortened += serial < history_.latest_serial();
    report_.lost_tails += serial < history_.promised() && !tail_may_be_damaged_;
    history_.recovered(serial, tail_may_be_damaged_);

    model::Unreadable unreadable;
    model::Comparison(*store_, history_.latest(), clean ? nullptr : &unreadable).whole_store();
    // Checksums would hide a stale slot, as long as the HDD has the block.
    if (cached_ && !damaged_) {
      client_.read_small(*store_, 10);
      if (metric("repaired_blocks") > 0) throw Mismatch("the cache and the HDD disagree");
    }
    if (!damaged_) client_.verify_property(losses_->devices());
    ++report_.comparisons;
    report_.with_eio += unreadable.any();
    // Damaged metadata may keep the check from reaching an object.
    if (!found || !found->complete) return;
    for (const ObjectId& name : unreadable.data) {
      if (std::ranges::count(found->damaged_objects, name) == 0) {
        throw Mismatch("{} gives EIO, but the check did not name it", to_string(name));
      }
    }
  }

  // One fault that lasts. From here on EIO is an answer, but wrong data and silent loss are not.
  void damage() {
    serve(random_.below(60));
    const uint64_t roll = random_.below(10);
    const bool at_rest = roll < 3;
    if (at_rest) stop();
    damaged_ = tail_may_be_damaged_ = true;
    if (roll < 5) {
      injector_.flip_bit();
      ++report_.flipped_bits;
    } else if (roll < 6) {
      injector_.spoil_sector();
      ++report_.failed_reads;
    } else if (roll < 7) {
      serve_until(Kind::error, Trigger::read);
      report_.failed_reads += std::exchange(struck_, false);
    } else {
      serve_until(Kind::misdirect, Trigger::write);
      report_.misdirected_writes += std::exchange(struck_, false);
    }
    if (!at_rest) {
      serve(random_.below(30));
      witness();
      // One stray write can wipe several epochs, and with them all trace of how far the log went.
      if (tail_may_be_damaged_ && roll >= 7) return store_.reset();
      stop();
    }
    recover();
    if (store_ != nullptr) witness();
    if (tail_may_be_damaged_) store_.reset();
  }

  void witness() {
    if (attempt([&] { client_.witness(*store_); })) tail_may_be_damaged_ = false;
  }

  Random random_;
  const uint32_t parity_;
  const bool journaled_;
  const bool shingled_;
  const bool hurries_;  // Its load sometimes outruns replay.
  const bool cached_;
  const bool spare_cache_;  // It has a device of its own.
  Report& report_;
  const Setting setting_;
  std::shared_ptr<Machine> machine_;
  std::shared_ptr<VirtualClock> clock_ = std::make_shared<VirtualClock>();
  Injector injector_;
  History history_;
  Client client_;
  Options options_;
  std::optional<Losses> losses_;
  std::vector<ec::Mask> combinations_;
  std::unique_ptr<Store> store_;
  bool struck_ = false;   // A fault has struck this process.
  bool damaged_ = false;  // A fault that lasts has struck this store.
  bool tail_may_be_damaged_ = false;
};

}  // namespace

uint64_t simulate_life(uint64_t seed, const model::Shape& shape, Report& report) {
  ++report.seeds;
  return Simulation(seed, shape, report).run();
}

uint64_t simulate_losses(uint64_t seed, const model::Shape& shape, Report& report) {
  ++report.seeds;
  Random seeds(seed);
  uint64_t digest = 0;
  for (size_t done = 0, count = 1; done < count; ++done) {
    Simulation simulation(seeds.next(), shape, report);
    count = simulation.combination_count();
    digest ^= simulation.lose_at_each_moment(done);
  }
  return digest;
}

}  // namespace tandem::sim
