#include "objectstore/array/array.h"

#include "objectstore/array/array_read.h"

namespace tandem {
namespace {

// Lets the rest of the engine read an array as it reads a device.
class ReadOnlyView final : public Device, IoDriver {
 public:
  using Read = std::function<bool(Extent blocks, char* memory)>;
  using Discard = std::function<int(Extent blocks)>;

  ReadOnlyView(std::string name, uint64_t size_bytes, Read read, Discard discard = {})
      : name_(std::move(name)),
        size_bytes_(size_bytes),
        read_(std::move(read)),
        discard_(std::move(discard)) {}

  std::string name() const override { return name_; }
  uint64_t size_bytes() const override { return size_bytes_; }
  uint32_t sector_bytes() const override { return kBlockBytes; }
  IoDriver& driver() override { return *this; }
  int discard(uint64_t offset, uint64_t length) override {
    return discard_ ? discard_({{offset / kBlockBytes}, length / kBlockBytes}) : EOPNOTSUPP;
  }

 private:
  void run(std::span<IoRequest> requests) override {
    for (IoRequest& request : requests) {
      TANDEM_ASSERT(request.device == this && request.kind == IoKind::read);
      const Extent blocks{{request.offset / kBlockBytes}, request.buffer.size() / kBlockBytes};
      request.error = read_(blocks, request.buffer.data()) ? 0 : EIO;
    }
  }

  const std::string name_;
  const uint64_t size_bytes_;
  const Read read_;
  const Discard discard_;
};

// Whole stripes. A member that fails is found out by its next write.
int discard_stripes(const Array& array, Extent blocks) {
  const ArrayGeometry& geometry = array.geometry;
  TANDEM_ASSERT(geometry.position_of(blocks.start) == 0 &&
                blocks.count % geometry.data_chunks == 0);
  const Roster::Snapshot view = array.roster.view();
  int result = EOPNOTSUPP;
  ec::for_each_bit(view->trusted & geometry.ssd_seats(), [&](uint32_t seat) {
    const int error =
        view->devices[seat]->discard(geometry.place_of(blocks.start).block * kBlockBytes,
                                     blocks.count / geometry.data_chunks * kBlockBytes);
    if (result != 0) result = error;
  });
  return result;
}

}  // namespace

Array::Array(Roster& given_roster, const Options& options, Counters& given_counters,
             const Health& given_health)
    : roster(given_roster),
      geometry(roster.geometry),
      counters(given_counters),
      health(given_health),
      codec(geometry.data_chunks, geometry.parity),
      log_codec(geometry.ssds(), geometry.parity),
      members(roster, options.bit_tree_share, counters),
      allocator(geometry),
      index(geometry),
      clock_(*options.clock) {
  views_.push_back(std::make_unique<ReadOnlyView>(
      "the array", geometry.blocks() * kBlockBytes,
      [this](Extent blocks, char* memory) { return read_blocks(*this, {&blocks, 1}, memory); },
      [this](Extent blocks) { return discard_stripes(*this, blocks); }));
  for (uint32_t copy = 0; copy < geometry.log_copies(); ++copy) {
    const auto read = [this, copy](Extent blocks, char* memory) {
      ChunkIos ios;
      for (uint64_t i = 0; i < blocks.count; ++i) {
        const uint64_t sector = blocks.start.value - ArrayGeometry::kHeadBlocks + i;
        ios.push_back({geometry.log_place(copy, sector), memory + i * kBlockBytes});
      }
      read_chunks(roster, *roster.view(), ios);
      return std::ranges::all_of(ios, &ChunkIo::read);
    };
    views_.push_back(
        std::make_unique<ReadOnlyView>("the array", kHeadBytes + geometry.log_bytes, read));
  }
}

bool Array::outlast_read_errors(ReadRetries& retries, const std::function<bool()>& attempt) {
  while (true) {
    const uint64_t errors = roster.read_errors();
    if (attempt()) return true;
    if (roster.read_errors() == errors) return false;
    retries.failed(clock_.now());
    if (retries.exhausted()) return false;
    if (retries.is_first_failure()) {
      health.report(Severity::warning, "the array waits for read errors to pass");
    }
    ++counters.read_retries;
    clock_.sleep(retries.next_try() - clock_.now());
  }
}

void Array::release_round(Round round) {
  // A holder that comes after the index is gone uses the new parity.
  index.drop_round(round);
  wait_for_holders();
  allocator.unpin_cut();
}

}  // namespace tandem
