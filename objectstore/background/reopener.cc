#include "objectstore/background/reopener.h"

#include "kv/base/crc32c.h"

namespace tandem {
namespace {

// A parity commit takes back what is ready, and one that others start may come in between.
constexpr int kReopenAttempts = 4;

}  // namespace

void Reopener::start() {
  // Only on demand: it adds to the log, so an idle store would never come to rest.
  worker_.start("tandem-reopen", std::chrono::seconds(1), parts_.health.unattended([this] {
    if (!wanted_.exchange(false)) return false;
    const std::lock_guard lock(mutex_);
    if (ready_blocks() < usual_blocks()) reopen(2 * usual_blocks());
    return false;
  }));
}

uint64_t Reopener::ready_blocks() const {
  return parts_.array.allocator.ready_blocks(parts_.space.floor_blocks());
}

uint64_t Reopener::usual_blocks() const {
  return std::min<uint64_t>(1024, parts_.array.geometry.log_bytes / kBlockBytes / 32);
}

void Reopener::admit(uint64_t /*log_bytes*/, const OnWait& /*on_wait*/) {
  if (ready_blocks() < usual_blocks() && !wanted_.exchange(true)) worker_.wake();
}

bool Reopener::make_ready(uint64_t blocks) {
  const std::lock_guard lock(mutex_);
  for (int attempt = 0; attempt < kReopenAttempts && ready_blocks() < blocks; ++attempt) {
    if (attempt > 0) parts_.log.checkpoint();
    reopen(blocks + usual_blocks());
  }
  return ready_blocks() >= blocks;
}

// Until that many blocks are ready, or no stripe or no log is left.
void Reopener::reopen(uint64_t blocks) {
  Array& array = parts_.array;
  // Each stripe may take a log stripe, and a line of the record for each chunk.
  const size_t batch = std::min<uint64_t>(
      8 * kMiB / kBlockBytes / array.geometry.ssds(),
      parts_.layout.max_epoch_bytes() / (kBlockBytes + 16 * array.geometry.data_chunks) / 2);
  const Round round = array.allocator.round();
  Stripes logged;
  for (uint64_t missing = minus(blocks, ready_blocks()); missing > 0;) {
    Stripes stripes = array.allocator.choose(round, missing, batch);
    if (stripes.empty() || !log_live_chunks(round, stripes)) break;
    for (const StripeAllocator::Reopening& one : stripes) {
      missing = minus(missing, array.geometry.data_chunks - ec::count_bits(one.live));
      logged.push_back(one);
    }
  }
  if (logged.empty()) return;
  parts_.log.settle();
  array.wait_for_holders();
  array.allocator.open(round, logged);
  array.counters.reopened_stripes += logged.size();
}

// Takes out the stripes that disagree with their parity. New parity would hide that for good.
bool Reopener::log_live_chunks(Round round, Stripes& stripes) {
  Array& array = parts_.array;
  const auto buffer = std::make_shared<StripeBuffer>(array.codec, stripes.size());
  Commit commit{.parity = {.round = round, .owners = {buffer}}};
  {
    const auto held = array.hold_stripes();
    if (array.allocator.round() != round) return false;
    const Roster::Snapshot view = array.roster.view();
    for (const auto& one : stripes) buffer->add_stripe(array.geometry, one.stripe);
    buffer->read(array.roster, *view, StripeBuffer::Read::all);
    ChunkIos repairs;
    Stripes sound;
    for (size_t i = 0; i < stripes.size(); ++i) {
      const std::optional<ec::Mask> wrong = buffer->reconcile(i);
      if (!wrong) {
        parts_.health.report(Severity::warning, "stripe {} does not match its parity",
                             stripes[i].stripe);
        continue;
      }
      buffer->add_ios(i, *wrong | (buffer->on(i, view->trusted) & ~buffer->known(i)), repairs);
      const StripeAllocator::Reopening& one = sound.emplace_back(stripes[i]);
      ec::for_each_bit(one.live, [&](uint32_t position) {
        const char* chunk = buffer->chunk(i, position);
        commit.parity.log(array.geometry, {array.geometry.address_of(one.stripe, position), chunk},
                          crc32c({chunk, kBlockBytes}), ParityWork::Kind::copied);
      });
    }
    stripes = std::move(sound);
    array.counters.repaired_blocks += repairs.size();
    if (!repairs.empty()) parts_.health.stop_on_error([&] { array.members.write(repairs); });
  }
  commit.encode();
  return stripes.empty() || parts_.log.commit_if_room(commit);
}

}  // namespace tandem
