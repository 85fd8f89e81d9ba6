#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <ostream>
#include <span>
#include <string>

#include "objectstore/format.h"

namespace tandem::model {

struct Geometry {
  uint64_t data_bytes = 0;
  uint64_t log_bytes = 0;
  uint64_t band_bytes = uint64_t{256} << 10;  // For a shingled disk.
};

// Makes a simulated device or a file. Data devices are asked for first, and the
// first journal device last.
using MakeDevice = std::function<std::shared_ptr<Device>(const std::string& name, uint64_t bytes)>;

// One way to make a store of devices. The contract tests and the simulator run on every one.
struct Shape {
  const char* name;
  bool journaled;       // Small writes wait in a journal.
  bool journal_device;  // The log and the metadata are not on the data device.
  bool striped;
  bool cached;
  bool shingled;
  uint32_t parity;      // An array has its devices in the order of their seats.
  bool simulator_only;  // It differs from another shape only in its numbers.
  FormatOptions (*lay_out)(const Geometry&, const MakeDevice&);

  // Makes the devices, and formats them the same way for the same salt.
  Devices format(const Geometry& geometry, const MakeDevice& make, uint64_t salt) const;
};

std::span<const Shape> shapes();

inline std::ostream& operator<<(std::ostream& out, const Shape& shape) { return out << shape.name; }

}  // namespace tandem::model
