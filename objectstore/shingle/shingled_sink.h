#pragma once

#include "objectstore/log/plain_sink.h"
#include "objectstore/shingle/band_writer.h"

namespace tandem {

// Writes an epoch's data at the pointers of its bands, and then its frames.
class ShingledSink final : public PlainSink {
 public:
  explicit ShingledSink(const BandWriter::Parts& parts)
      : PlainSink(parts.disk.device, parts.volume), disk_(parts.disk), writer_(parts) {}

  void write(const Epoch& epoch, const Frames& frames) override {
    std::vector<BandWriter::Piece> pieces;
    pieces.reserve(epoch.writes.size());
    for (const DataWrite& write : epoch.writes) pieces.push_back({write.extent, write.memory});
    writer_.write(std::move(pieces));

    IoBatch batch;
    frames.write(batch);
    for (const IoRequest& request : batch.requests()) {
      if (request.device == &disk_.device)
        disk_.prepare_write(request.offset, request.buffer.size());
    }
    batch.run_durably();
  }

 private:
  ShingledDisk& disk_;
  BandWriter writer_;
};

}  // namespace tandem
