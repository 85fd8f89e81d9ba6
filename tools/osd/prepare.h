#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "objectstore/format.h"

namespace tandem::tools {

inline constexpr uint32_t kMaxOsdId = 1'000'000;

struct PrepareRequest {
  std::vector<std::filesystem::path> data;
  std::vector<std::filesystem::path> journals;
  std::optional<std::filesystem::path> cache;
  std::optional<uint64_t> cache_bytes;
  uint32_t parity = 0;
  std::vector<std::filesystem::path> parity_logs;
  std::optional<DeviceClass> device_class;    // Derived from the devices if empty.
  std::optional<uint64_t> journal_bytes;      // Likewise.
  std::optional<Scatter> scatter;             // Likewise.
  std::optional<uint64_t> stripe_unit_bytes;  // Likewise.
  std::optional<uint32_t> segment_width;      // Likewise.
  std::optional<uint64_t> band_bytes;
  SettingValues settings;
  std::optional<int> id;  // The next free one if empty.
  bool encrypt = false;
  std::filesystem::path configuration;  // As for Connection.
  std::string client = "client.admin";
};

struct PreparedOsd {
  int id = 0;
  std::filesystem::path directory;
  DeviceClass device_class = DeviceClass::ssd;
};

// Makes a new OSD, ready to start. After a failure or an interrupt nothing of it is left.
PreparedOsd prepare_osd(PrepareRequest request);

// "ssd" or "hdd", as in CRUSH.
const char* class_name(DeviceClass device_class);

}  // namespace tandem::tools
