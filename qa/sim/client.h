#pragma once

#include <cstdint>
#include <set>
#include <string>

#include "objectstore/store.h"
#include "qa/model/generator.h"
#include "qa/sim/history.h"
#include "qa/sim/report.h"

namespace tandem::sim {

// Plays the OSD and the store's own threads. It judges every answer, and lets the store's Errors
// through, since only its caller knows whether a fault excuses them.
class Client {
 public:
  Client(uint64_t seed, const model::Workload& workload, History& history, Clock& clock,
         Report& report);

  void expect_early_acks() { early_ack_ = true; }

  // Leaves one live block in every four, until an array has no empty stripe to spare.
  void age(Store& store, uint64_t volume_bytes);
  // A transaction, a read or a step, at random.
  void act(Store& store);
  // Small writes all over a few objects, with replay only when the journal is nearly full.
  void outrun_replay(Store& store);
  // Large writes that outrun replay, until they go past the journal. Says whether they do.
  bool start_a_flood(Store& store);
  void add_to_a_flood(Store& store);
  // Overwrites most of an object, again and again, so that few bands are left empty.
  void use_up_bands(Store& store);
  // Makes an omap that is too large for one commit; then clones, clears or removes it.
  void use_large_omap(Store& store);
  // Has the pools ask for some kind of compression, or for none.
  void choose_compression(Store& store);
  // Reads that a cache takes in.
  void read_small(Store& store, int reads);
  // One of the long jobs: a checkpoint, a replay, a compaction or a change of the label.
  void maintain(Store& store);
  // Commits all there is, and then one more epoch, which shows that the rest did commit.
  void witness(Store& store);

  // The serial of the last transaction that the store holds.
  static uint64_t progress(Store& store);
  // The label must hold the last property that was set, or one that a fault interrupted.
  void verify_property(const Devices& devices);

 private:
  void write_hot(Store& store, uint64_t object, ByteRange range);
  void submit(Store& store, model::Proposal proposal);
  void mark(model::Proposal& proposal, uint64_t serial);
  void judge_no_space(Store& store, const Transaction& transaction);
  void read(Store& store);
  void step(Store& store, Step step);
  void sync(Store& store);

  Random random_;
  const model::Workload workload_;
  model::Generator generator_;
  History& history_;
  Clock& clock_;
  Report& report_;
  const uint64_t maintain_per_mille_;  // With 0 the store does that work only when it has to.
  uint64_t backup_percent_;
  const uint64_t step_per_mille_;  // With few, epochs grow large.
  uint64_t next_serial_ = 1;
  bool early_ack_ = false;
  bool full_ = false;
  std::set<std::string> possible_properties_{""};
};

}  // namespace tandem::sim
