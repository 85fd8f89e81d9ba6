#include "qa/sim/machine.h"

#include <gtest/gtest.h>

#include <array>
#include <set>

namespace tandem::sim {
namespace {

constexpr uint32_t kSector = 512;
using Outcomes = std::set<char>;

// One sector in the middle of a page, which holds 'a' durably.
struct Bench {
  explicit Bench(uint64_t seed) : machine(Machine::create(seed)) {
    device->poke(0, std::string(4096, 'a'));
  }

  IoRequest request(IoKind kind, char fill = 0) {
    buffer.fill(fill);
    return {device.get(), kind, kSector, buffer};
  }
  int run(IoKind kind, char fill = 0) {
    IoRequest one = request(kind, fill);
    machine->run({&one, 1});
    return one.error;
  }
  void inject(Fault fault) {
    machine->set_hook([fault](const IoRequest&) { return fault; });
  }
  // The sector's letter, or '?' for garbage.
  char content() const {
    const std::string bytes = device->peek(kSector, kSector);
    return bytes == std::string(kSector, bytes[0]) ? bytes[0] : '?';
  }

  alignas(kSector) std::array<char, kSector> buffer{};
  std::shared_ptr<Machine> machine;
  std::shared_ptr<SimDevice> device = machine->add_device("disk", uint64_t{4} << 40, kSector);
};

// What the sector can hold after `action` and a power cut.
Outcomes after_power_cut(const std::function<void(Bench&)>& action) {
  Outcomes outcomes;
  for (uint64_t seed = 0; seed < 300; ++seed) {
    Bench bench(seed);
    action(bench);
    bench.machine->cut_power();
    outcomes.insert(bench.content());
    EXPECT_EQ(bench.device->peek(0, kSector), std::string(kSector, 'a'));
    EXPECT_EQ(bench.device->peek(2 * kSector, kSector), std::string(kSector, 'a'));
  }
  return outcomes;
}

TEST(Machine, UnflushedSectorHoldsAnyVersionOrGarbage) {
  const auto action = [](Bench& bench) {
    bench.run(IoKind::write, 'b');
    bench.run(IoKind::write, 'c');
  };
  EXPECT_EQ(after_power_cut(action), (Outcomes{'a', 'b', 'c', '?'}));
}

TEST(Machine, FlushKeepsEarlierWrites) {
  const auto action = [](Bench& bench) {
    bench.run(IoKind::write, 'b');
    bench.run(IoKind::flush);
  };
  EXPECT_EQ(after_power_cut(action), Outcomes{'b'});
}

TEST(Machine, FlushDoesNotCoverItsOwnBatch) {
  const auto action = [](Bench& bench) {
    std::array batch{bench.request(IoKind::write, 'b'),
                     IoRequest{bench.device.get(), IoKind::flush}};
    bench.machine->run(batch);
  };
  EXPECT_EQ(after_power_cut(action), (Outcomes{'a', 'b', '?'}));
}

TEST(Machine, WriteThroughSupersedesACachedWrite) {
  const auto action = [](Bench& bench) {
    bench.run(IoKind::write, 'b');
    bench.run(IoKind::write_through, 'c');
  };
  EXPECT_EQ(after_power_cut(action), Outcomes{'c'});
}

TEST(Machine, CutTearsAWriteThroughInFlight) {
  const auto action = [](Bench& bench) {
    bench.inject({Fault::Kind::power_cut});
    EXPECT_EQ(bench.run(IoKind::write_through, 'b'), EIO);
    EXPECT_FALSE(bench.machine->running());
  };
  EXPECT_EQ(after_power_cut(action), (Outcomes{'a', 'b', '?'}));
}

TEST(Machine, KillKeepsTheCacheButNotSafe) {
  const auto action = [](Bench& bench) {
    bench.run(IoKind::write, 'b');
    bench.machine->kill();
    EXPECT_EQ(bench.run(IoKind::flush), EIO);
    bench.machine->restart();
    EXPECT_EQ(bench.run(IoKind::read), 0);
    EXPECT_EQ(bench.buffer[0], 'b');
  };
  EXPECT_EQ(after_power_cut(action), (Outcomes{'a', 'b', '?'}));
}

TEST(Machine, SecondFlushDoesNotMakeUpForAFailedOne) {
  const auto action = [](Bench& bench) {
    bench.run(IoKind::write, 'b');
    bench.inject({Fault::Kind::error});
    EXPECT_EQ(bench.run(IoKind::flush), EIO);
    bench.inject({});
    EXPECT_EQ(bench.run(IoKind::flush), 0);
  };
  EXPECT_EQ(after_power_cut(action), (Outcomes{'a', 'b', '?'}));
}

TEST(Machine, MisdirectedWriteLandsElsewhere) {
  Bench bench(1);
  bench.inject({Fault::Kind::misdirect, 8192});
  EXPECT_EQ(bench.run(IoKind::write, 'b'), 0);
  EXPECT_EQ(bench.content(), 'a');
  EXPECT_EQ(bench.device->find(std::string(kSector, 'b')), std::vector<uint64_t>{8192});
  EXPECT_EQ(bench.device->counts().write_bytes, kSector);
}

TEST(MachineDeathTest, RefusesUnalignedAndOutOfBoundsRequests) {
  Bench bench(1);
  IoRequest request = bench.request(IoKind::read);
  request.offset = 1;
  EXPECT_DEATH(bench.machine->run({&request, 1}), "sector_bytes_");
  request.offset = bench.device->size_bytes();
  EXPECT_DEATH(bench.machine->run({&request, 1}), "size_bytes_");
}

}  // namespace
}  // namespace tandem::sim
