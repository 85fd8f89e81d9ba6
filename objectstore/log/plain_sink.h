#pragma once

#include "objectstore/log/epoch_sink.h"
#include "objectstore/volume/volume.h"

namespace tandem {

// Writes an epoch's data to the volume and its frames to a log, with one flush for each device.
class PlainSink : public EpochSink {
 public:
  PlainSink(Device& data_device, const Volume& volume) : device_(data_device), volume_(volume) {}

  Device& log_device() override { return device_; }
  void write(const Epoch& epoch, const Frames& frames) override;
  bool recover(const Found& epoch) override;

 private:
  bool data_arrived(const DataCheck& check) const;

  Device& device_;
  const Volume& volume_;
};

}  // namespace tandem
