#include "qa/sim/losses.h"

#include "ec/repair_plan.h"
#include "objectstore/format.h"

namespace tandem::sim {

Losses::Losses(Devices members, Machine& machine, Injector& injector, uint64_t seed, Report& report)
    : members_(std::move(members)),
      machine_(machine),
      injector_(injector),
      random_(seed),
      report_(report) {}

// A device that is gone is either not there or does not answer.
Devices Losses::devices() {
  Devices found;
  for (uint32_t seat = 0; seat < members_.size(); ++seat) {
    if (!ec::has_bit(gone_, seat) || random_.one_in(2)) found.push_back(members_[seat]);
  }
  return found;
}

void Losses::lose(ec::Mask seats) {
  ec::for_each_bit(seats & ~gone_, [&](uint32_t seat) {
    report_.trace("LOSE {}", members_[seat]->name());
    injector_.set_dead(*members_[seat], true);
    ++report_.lost_members;
  });
  gone_ |= seats;
}

void Losses::restore(ec::Mask seats, Store* store) {
  ec::for_each_bit(seats & gone_, [&](uint32_t seat) {
    std::shared_ptr<Device>& member = members_[seat];
    if (random_.one_in(2)) {
      report_.trace("{} returns", member->name());
      injector_.set_dead(*member, false);
      ++report_.returned_members;
    } else {
      report_.trace("replace {}", member->name());
      const auto blank = machine_.add_device(member->name() + "+", member->size_bytes());
      label_replacement(devices(), seat, *blank, random_.next());
      member = blank;
      ++report_.replaced_members;
    }
    gone_ &= ~ec::bit(seat);
    if (store) store->attach(member);
  });
}

std::vector<ec::Mask> combinations(uint32_t seats, uint32_t most) {
  std::vector<ec::Mask> all;
  ec::try_suspects(ec::first_bits(seats), most, [&](ec::Mask chosen) {
    if (chosen != 0) all.push_back(chosen);
    return false;
  });
  return all;
}

}  // namespace tandem::sim
