#pragma once

#include "qa/contract/fixture.h"

namespace tandem::contract {

// For the arrays, whose devices are in the order of their seats.
class Parity : public Contract {
 protected:
  uint32_t parity() const { return GetParam().parity; }
  uint32_t data_chunks() const { return devices_.size() - 2 * parity(); }
  sim::SimDevice& member(size_t seat) { return dynamic_cast<sim::SimDevice&>(*devices_[seat]); }

  void reset_counts() {
    for (size_t seat = 0; seat < devices_.size(); ++seat) member(seat).reset_counts();
  }
  sim::IoCounts ssd_counts() { return counts(0, devices_.size() - parity()); }
  sim::IoCounts log_counts() { return counts(devices_.size() - parity(), devices_.size()); }

  Devices without(size_t seat) const {
    Devices rest = devices_;
    rest.erase(rest.begin() + static_cast<ptrdiff_t>(seat));
    return rest;
  }
  void restart_with(const Devices& devices) {
    store_->sync();
    cut_power();
    store_ = Store::mount(devices, options_);
  }
  // Labels a blank device for the seat, and puts it there in devices_.
  sim::SimDevice& replace(uint32_t seat) {
    const auto blank = machine_->add_device("new", member(seat).size_bytes());
    label_replacement(without(seat), seat, *blank);
    devices_[seat] = blank;
    return *blank;
  }
  void rebuild() {
    while (store_->step(Step::rebuild)) {
    }
  }

 private:
  sim::IoCounts counts(size_t first, size_t end) {
    sim::IoCounts sum;
    for (size_t seat = first; seat < end; ++seat) {
      const sim::IoCounts one = member(seat).counts();
      sum.reads += one.reads;
      sum.writes += one.writes;
      sum.write_bytes += one.write_bytes;
    }
    return sum;
  }
};

}  // namespace tandem::contract
