#pragma once

#include <array>
#include <functional>

#include "qa/sim/losses.h"

namespace tandem::sim {

// What an outage needs of the simulation that it is part of. Each call throws if the store errs.
class Life {
 public:
  virtual ~Life() = default;
  // Random actions of a client.
  virtual void serve(uint64_t actions) = 0;
  virtual Store& store() = 0;
  virtual uint64_t metric(std::string_view name) = 0;
  // Cuts the power after `skip` of the action's writes and flushes. False if it had too few.
  virtual bool cut_during(uint64_t skip, const std::function<void()>& action) = 0;
  // Leaves no store.
  virtual void cut_power() = 0;
  // Checks, mounts and compares with the model.
  virtual void recover() = 0;
};

enum class Moment { before_commit, after_commit, during_commit, while_serving, during_rebuild };
inline constexpr std::array kMoments{Moment::before_commit, Moment::after_commit,
                                     Moment::during_commit, Moment::while_serving,
                                     Moment::during_rebuild};

// An array loses these members together with the power, serves without them, and is made whole.
class Outage {
 public:
  Outage(Life& life, Losses& losses, Random& random, Report& report)
      : life_(life), losses_(losses), random_(random), report_(report) {}

  void run(ec::Mask seats, Moment moment);

 private:
  void begin(ec::Mask seats, Moment moment);
  void log_something();
  void cut_in_commit();
  void cut_in_rebuild();
  void rebuild();

  Life& life_;
  Losses& losses_;
  Random& random_;
  Report& report_;
};

}  // namespace tandem::sim
