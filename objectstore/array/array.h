#pragma once

#include "objectstore/array/log_index.h"
#include "objectstore/array/members.h"
#include "objectstore/array/stripe_allocator.h"
#include "objectstore/array/stripe_buffer.h"
#include "objectstore/base/health.h"
#include "objectstore/base/lock_table.h"
#include "objectstore/base/read_retries.h"

namespace tandem {

// Several SSDs and their parity logs, after EPLog: the parts that all work on them shares.
// Each is thread-safe.
//
// Every live chunk is protected either by its stripe's parity or by a log stripe, and neither is
// overwritten while a chunk depends on it. So there is no write hole.
class Array {
 public:
  Array(Roster& given_roster, const Options& options, Counters& given_counters,
        const Health& given_health);

  // Held while chunks are computed from others. All of those then stay as they are.
  LockTable::Guard hold_stripes() { return holders_.share({}); }
  // Comes before chunks that were needed may be overwritten.
  void wait_for_holders() { const auto alone = holders_.own(std::string_view()); }

  // Repeats `attempt` while it fails and meets read errors, which may pass, until `retries` are
  // exhausted. Returns the last outcome.
  bool outlast_read_errors(ReadRetries& retries, const std::function<bool()>& attempt);

  // Once the checkpoint that follows a round's parity commit is stored.
  void release_round(Round round);

  // The volume, and each copy of the log at its place on a parity log. They can only be read.
  Device& volume_device() { return *views_.front(); }
  Device& log_copy(uint32_t copy) { return *views_[1 + copy]; }

  Roster& roster;
  const ArrayGeometry& geometry;
  Counters& counters;
  const Health& health;
  const ec::Codec codec;
  const ec::Codec log_codec;
  Members members;
  StripeAllocator allocator;
  LogIndex index;
  // Blocks and stripes since the mount that had more damage than parity can repair.
  std::atomic<uint64_t> beyond_repair = 0;
  std::atomic<uint64_t> rebuild_percent = 0;

  std::mutex commit_mutex;  // Held for a parity commit. Guards the next.
  // What epochs wrote that recovery found unsettled. Its parity may be torn.
  struct Doubtful {
    std::set<uint64_t> stripes;  // Written whole.
    std::set<Address> chunks;    // The rest.
    ec::Mask members = 0;        // From which recovery could get it all.
  } doubtful;

 private:
  Clock& clock_;
  LockTable holders_;  // One lock.
  std::vector<std::unique_ptr<Device>> views_;
};

}  // namespace tandem
