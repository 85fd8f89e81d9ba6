#pragma once

#include "kv/base/worker.h"
#include "objectstore/background/band_move.h"
#include "objectstore/background/home_writer.h"
#include "objectstore/background/upkeep.h"

namespace tandem {

// Makes empty bands, by moving what is left in the emptiest one. It works ahead in the background,
// and whoever finds no room does that work itself. Thread-safe.
class BandCleaner final : public Upkeep {
 public:
  struct Parts {
    const Draft::Parts& drafts;  // They allocate for the cleaning.
    BandWriter::Parts bands;
    LockTable& home_locks;
    LockTable& object_locks;
    WorkerLog& log;
    const Budget& budget;
    Clock& clock;
    Health& health;
  };

  explicit BandCleaner(const Parts& parts);
  ~BandCleaner() override { stop(); }

  void start() override;
  void stop() override { worker_.stop(); }
  bool make_ready(uint64_t blocks) override;
  Pause pause() override { return Pause(step_mutex_); }

  // Throws if no band can be emptied.
  void make_room_for_replay();
  // Cleans a band if that is due, and says whether it did.
  bool step();
  // Whether it has given up an unreadable block since the mount.
  bool has_lost_blocks() const { return has_lost_blocks_; }

 private:
  // Of a band that could not be emptied.
  struct Failure {
    Clock::Duration time;
    bool unreadable;
  };

  bool clean_until(const std::function<bool()>& done);
  std::set<uint64_t> resting_bands();
  bool has_room_for(uint64_t band) const;
  bool clean(uint64_t band, IfUnreadable unreadable);

  const Parts parts_;
  BandMap& map_;
  BandWriter writer_;
  std::atomic<bool> has_lost_blocks_ = false;
  const BandMove::Parts moves_;
  // It is apart from the next, because a writer that has paused the cleaner may have to clean.
  FairMutex step_mutex_;
  FairMutex mutex_;  // Held while a band is cleaned. Guards the next.
  std::map<uint64_t, Failure> failures_;
  Worker worker_;
};

// Takes replay's blocks to a shingled disk.
class BandHomeWriter final : public HomeWriter {
 public:
  BandHomeWriter(const BandWriter::Parts& parts, BandCleaner& cleaner)
      : HomeWriter(parts.volume), writer_(parts), cleaner_(cleaner) {}

  void make_room() override { cleaner_.make_room_for_replay(); }
  size_t write(std::span<const HomeWrite> writes) override;

 private:
  BandWriter writer_;
  BandCleaner& cleaner_;
};

}  // namespace tandem
