#include "qa/sim/outage.h"

#include "qa/model/compare.h"

namespace tandem::sim {

void Outage::run(ec::Mask seats, Moment moment) {
  report_.trace("OUTAGE of the seats {:b} at moment {}", seats, static_cast<int>(moment));
  rebuild();
  begin(seats, moment);
  life_.cut_power();
  losses_.lose(seats);
  life_.recover();
  if (life_.metric("members_missing") != ec::count_bits(seats) ||
      !life_.store().alerts().contains("TANDEM_ARRAY_DEGRADED")) {
    throw model::Mismatch("a degraded array does not say what it lacks");
  }

  life_.serve(random_.below(25));
  if (random_.one_in(2)) {
    losses_.restore(seats, &life_.store());
  } else {
    if (random_.one_in(2)) cut_in_commit();
    life_.cut_power();
    // A member that returns is no help yet, whatever its copy of the log says.
    losses_.restore(random_.next(), nullptr);
    life_.recover();
    losses_.restore(seats, &life_.store());
  }
  rebuild();
}

void Outage::begin(ec::Mask seats, Moment moment) {
  switch (moment) {
    case Moment::before_commit:
      log_something();
      life_.cut_during(random_.below(12), [&] { life_.store().sync(); });
      break;
    case Moment::after_commit:
      log_something();
      life_.store().commit_parity();
      break;
    case Moment::during_commit:
      cut_in_commit();
      break;
    case Moment::while_serving:
      life_.serve(random_.below(10));
      losses_.lose(seats);
      life_.serve(random_.below(25));
      life_.cut_during(random_.below(60), [&] { life_.store().commit_parity(); });
      break;
    case Moment::during_rebuild:
      // Some are being rebuilt when the others go, and then they go again too.
      losses_.lose(random_.one_in(2) ? seats : ec::lowest_bits(seats, 1));
      life_.cut_power();
      life_.recover();
      log_something();
      losses_.restore(seats, &life_.store());
      cut_in_rebuild();
      break;
  }
}

// Leaves acknowledged blocks that only log stripes protect, and maybe more that are on their way.
void Outage::log_something() {
  for (int i = 0; i < 100 && life_.metric("logged_blocks") == 0; ++i) {
    life_.serve(5);
    life_.store().sync();
  }
  life_.serve(random_.below(10));
}

void Outage::cut_in_commit() {
  for (int i = 0; i < 10; ++i) {
    log_something();
    life_.store().sync();
    const uint64_t commits = life_.metric("parity_commits");
    if (!life_.cut_during(random_.below(random_.one_of({3, 8})),
                          [&] { life_.store().commit_parity(); })) {
      continue;
    }
    report_.parity_cuts += life_.metric("parity_commits") == commits;
    return;
  }
}

void Outage::cut_in_rebuild() {
  report_.rebuild_cuts += life_.cut_during(random_.below(random_.one_of({4, 20, 40})), [&] {
    while (life_.store().step(Step::rebuild)) {
    }
  });
}

void Outage::rebuild() {
  while (life_.store().step(Step::rebuild)) life_.serve(random_.below(4));
  if (life_.store().alerts().contains("TANDEM_ARRAY_DEGRADED")) {
    throw model::Mismatch("the array is still degraded after its rebuild");
  }
}

}  // namespace tandem::sim
