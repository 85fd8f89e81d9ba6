#include "objectstore/background/band_cleaner.h"

namespace tandem {
namespace {

constexpr std::chrono::milliseconds kBandCleanerTick{200};
// Each more that is kept empty makes the others fuller, and so dearer to clean.
constexpr uint64_t kBandsKeptReady = BandMap::kKeptForCleaning + 2;
constexpr size_t kMaxSectionsInAMove = 1024;

// The sections that have blocks in a band, and which of them share some.
class BandContents {
 public:
  BandContents(kv::Database& database, uint64_t band, Extent extent) {
    for (const keys::Part part : OwnerIndex::sections_in(database, band)) {
      const auto bytes = database.get(keys::part(keys::kSection, part));
      if (!bytes) continue;
      Section::decode(*bytes).for_each_stored([&](Address address, uint32_t /*crc*/) {
        if (address < extent.start || address >= extent.end()) return;
        owners_.emplace(address, part);
        blocks_[part].push_back(address);
      });
    }
  }

  // The owners of its first blocks, and of all that those have. None when it has no more.
  std::set<keys::Part> take(uint64_t most_blocks) {
    std::set<keys::Part> sections;
    for (uint64_t blocks = 0;
         !owners_.empty() && blocks < most_blocks && sections.size() < kMaxSectionsInAMove;) {
      for (std::vector<Address> wanted{owners_.begin()->first}; !wanted.empty();) {
        const auto [first, end] = owners_.equal_range(wanted.back());
        wanted.pop_back();
        blocks += first != end;
        for (auto owner = first; owner != end; ++owner) {
          if (!sections.insert(owner->second).second) continue;
          std::ranges::copy(blocks_[owner->second], std::back_inserter(wanted));
        }
        owners_.erase(first, end);
      }
    }
    return sections;
  }

 private:
  std::multimap<Address, keys::Part> owners_;
  std::map<keys::Part, std::vector<Address>> blocks_;
};

}  // namespace

BandCleaner::BandCleaner(const Parts& parts)
    : parts_(parts),
      map_(parts.bands.map),
      writer_(parts.bands),
      moves_{parts.drafts, writer_,     parts.home_locks, parts.object_locks,
             parts.log,    parts.clock, parts.health} {}

void BandCleaner::start() {
  worker_.start("tandem-bands", kBandCleanerTick,
                parts_.health.unattended([this] { return step(); }));
}

bool BandCleaner::make_ready(uint64_t blocks) {
  return clean_until([&] { return map_.writable_blocks(BandMap::Stream::clients) >= blocks; });
}

void BandCleaner::make_room_for_replay() {
  if (clean_until([this] { return map_.set_band_aside_for_replay(); })) return;
  if (map_.writable_blocks(BandMap::Stream::replay) >= kSectionBlocks) return;
  throw Error(EIO, "no band of {} can be emptied, so its metadata is damaged. Run a repair",
              parts_.drafts.volume.name());
}

bool BandCleaner::step() {
  if (map_.empty_bands() >= kBandsKeptReady) return false;
  const std::lock_guard lock(mutex_);
  const std::optional<uint64_t> band = map_.emptiest({});
  // One that is nearly full can wait until somebody needs its few blocks.
  return band && map_.used_blocks(*band) <= map_.band_blocks / 32 * 31 && clean(*band);
}

bool BandCleaner::clean_until(const std::function<bool()>& done) {
  if (done()) return true;
  const std::lock_guard lock(mutex_);
  parts_.log.settle();
  // A band that others were changing may be emptied at a second try.
  for (int round = 0; round < 3; ++round) {
    std::set<uint64_t> tried;
    while (!done()) {
      const std::optional<uint64_t> band = map_.emptiest(tried);
      if (!band) break;
      if (!clean(*band)) tried.insert(*band);
    }
  }
  return done();
}

// Returns whether it is empty afterwards.
bool BandCleaner::clean(uint64_t band) {
  const BandMap::Hold hold(map_, band);
  if (!hold || map_.used_blocks(band) > map_.writable_blocks(BandMap::Stream::cleaning))
    return false;
  const Extent extent = map_.extent_of(band);
  BandContents contents(parts_.drafts.database, band, extent);
  const uint64_t most_blocks = parts_.budget.replay_bytes / kBlockBytes;
  for (auto sections = contents.take(most_blocks); !sections.empty();
       sections = contents.take(most_blocks)) {
    BandMove(moves_, extent, sections).carry_out();
    parts_.log.checkpoint_if_due();
  }
  parts_.log.settle();
  const bool emptied = map_.used_blocks(band) == 0;
  parts_.drafts.counters.cleaned_bands += emptied;
  return emptied;
}

size_t BandHomeWriter::write(std::span<const HomeWrite> writes) {
  std::vector<BandWriter::Piece> pieces;
  pieces.reserve(writes.size());
  for (const HomeWrite& write : writes) pieces.push_back({{write.address, 1}, write.memory});
  return writer_.write(std::move(pieces));
}

}  // namespace tandem
