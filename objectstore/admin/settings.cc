#include "objectstore/settings.h"

#include <algorithm>
#include <array>

#include "kv/base/number.h"
#include "kv/base/size.h"

namespace tandem {
namespace {

using namespace std::chrono_literals;
using Text = std::string_view;

// The stores that a setting is for.
struct Scope {
  Text name;
  bool (*includes)(const DeviceIdentity& store);
};

constexpr Scope kAny{"", [](const DeviceIdentity& /*store*/) { return true; }};
constexpr Scope kHdds{"class hdd", [](const DeviceIdentity& store) {
                        return store.device_class == DeviceClass::hdd;
                      }};
constexpr Scope kSsds{"class ssd",
                      [](const DeviceIdentity& store) { return !kHdds.includes(store); }};
constexpr Scope kArrays{"an OSD with parity",
                        [](const DeviceIdentity& store) { return store.in_array(); }};
constexpr Scope kCaches{"an OSD with a cache",
                        [](const DeviceIdentity& store) { return store.cache.bytes > 0; }};
constexpr Scope kBitTrees{"class hdd and an OSD with parity", [](const DeviceIdentity& store) {
                            return kHdds.includes(store) || store.in_array();
                          }};

struct Setting {
  Text name;
  Text usual;
  Scope scope;
  void (*apply)(Text value, Options& options);
  Text usual_on_an_hdd = usual;
};

template <typename Number>
Number parse_number(Text text, Number least, Number most) {
  if (const auto number = number_in(text, least, most)) return *number;
  throw Error(EINVAL, "'{}' is not a number from {} to {}", text, least, most);
}

bool parse_switch(Text text) {
  if (text != "on" && text != "off") throw Error(EINVAL, "'{}' is neither on nor off", text);
  return text == "on";
}

Clock::Duration parse_duration(Text text) {
  constexpr std::array<std::pair<Text, Clock::Duration>, 4> kUnits{
      {{"ms", 1ms}, {"s", 1s}, {"min", 1min}, {"h", 1h}}};
  for (const auto& [suffix, unit] : kUnits) {
    if (!text.ends_with(suffix)) continue;
    const Text digits = text.substr(0, text.size() - suffix.size());
    if (const auto count = number_in<int64_t>(digits, 0, 1'000'000)) return *count * unit;
  }
  throw Error(EINVAL, "'{}' is not a time such as 500ms, 5s, 10min or 2h", text);
}

std::optional<std::chrono::minutes> time_of_day_in(Text text) {
  const size_t colon = text.find(':');
  if (colon == Text::npos || text.size() != colon + 3) return std::nullopt;
  const auto hour = number_in(text.substr(0, colon), 0, 24);
  const auto minute = number_in(text.substr(colon + 1), 0, hour == 24 ? 0 : 59);
  return hour && minute ? std::optional(*hour * 1h + *minute * 1min) : std::nullopt;
}

std::optional<DailyWindow> parse_window(Text text) {
  if (text == "none") return std::nullopt;
  const size_t dash = text.find('-');
  const auto start = time_of_day_in(text.substr(0, dash));
  const auto end = time_of_day_in(text.substr(dash + 1));
  if (!start || !end || start == end) {
    throw Error(EINVAL, "'{}' is neither none nor a window such as 22:30-06:00", text);
  }
  return DailyWindow{*start, *end};
}

// clang-format off
constexpr std::array kSettings{
    Setting{"bit_tree_share", "0.01", kBitTrees,
            [](Text text, Options& to) { to.bit_tree_share = parse_number(text, 0.00001, 1.0); }},
    Setting{"cache_mode", "writeback", kCaches,
            [](Text text, Options& to) { to.cache_mode = parse_cache_mode(text); }},
    Setting{"cache_tree_share", "0.01", kCaches,
            [](Text text, Options& to) {
              to.cache_tree_share.reset();
              if (text != "off") to.cache_tree_share = parse_number(text, 0.00001, 1.0);
            }},
    Setting{"discard_rate", "off", kSsds,
            [](Text text, Options& to) { to.discard_rate = text == "off" ? 0 : parse_size(text); }},
    Setting{"early_ack", "off", kHdds,
            [](Text text, Options& to) { to.early_ack = parse_switch(text); }},
    Setting{"early_ack_bytes", "8M", kHdds,
            [](Text text, Options& to) { to.early_ack_bytes = parse_size(text); }},
    Setting{"early_ack_time", "500ms", kHdds,
            [](Text text, Options& to) { to.early_ack_time = parse_duration(text); }},
    Setting{"epochs_in_flight", "2", kAny,
            [](Text text, Options& to) { to.epochs_in_flight = parse_number(text, 1U, 16U); },
            "8"},
    Setting{"journal_full_time", "5min", kHdds,
            [](Text text, Options& to) { to.journal_full_time = parse_duration(text); }},
    Setting{"parity_commit_blocks", "131072", kArrays,
            [](Text text, Options& to) { to.parity_commit_blocks = parse_number(text, 1U, 1U << 20); }},
    Setting{"replay_after_idle", "5s", kHdds,
            [](Text text, Options& to) {
              to.replay_after_idle = text == "never" ? Clock::Duration::max() : parse_duration(text);
            }},
    Setting{"replay_window", "none", kHdds,
            [](Text text, Options& to) { to.replay_window = parse_window(text); }},
};
// clang-format on

void apply_one(const DeviceIdentity& store, Text name, Text value, Options& options) {
  const auto* setting = std::ranges::find(kSettings, name, &Setting::name);
  if (setting == kSettings.end()) {
    std::string known;
    for (const Setting& one : kSettings) known += fmt::format(" {}", one.name);
    throw Error(EINVAL, "there is no setting '{}'; the settings are:{}", name, known);
  }
  if (!setting->scope.includes(store)) {
    throw Error(EINVAL, "the setting {} is for {} only", name, setting->scope.name);
  }
  try {
    setting->apply(value, options);
  } catch (const Error& error) {
    throw Error(EINVAL, "the setting {}: {}", name, error.what());
  }
}

}  // namespace

const char* name_of(CacheMode mode) {
  constexpr std::array kNames{"writeback", "writethrough", "passthrough"};
  return kNames.at(static_cast<size_t>(mode));
}

CacheMode parse_cache_mode(std::string_view text) {
  for (const auto mode : {CacheMode::writeback, CacheMode::writethrough, CacheMode::passthrough}) {
    if (text == name_of(mode)) return mode;
  }
  throw Error(EINVAL, "'{}' is none of writeback, writethrough and passthrough", text);
}

void check_setting(const DeviceIdentity& store, const std::string& name, const std::string& value) {
  Options unused;
  apply_one(store, name, value, unused);
}

std::string property_of_setting(std::string_view name) { return fmt::format("setting.{}", name); }

SettingValues settings_of(const DeviceIdentity& data_device) {
  SettingValues settings;
  for (const Setting& setting : kSettings) {
    if (!setting.scope.includes(data_device)) continue;
    const auto found = data_device.properties.find(property_of_setting(setting.name));
    const bool chosen = found != data_device.properties.end();
    const Text usual = kHdds.includes(data_device) ? setting.usual_on_an_hdd : setting.usual;
    settings.emplace(setting.name, chosen ? Text(found->second) : usual);
  }
  return settings;
}

void apply_setting(const DeviceIdentity& store, const std::string& name, const std::string& value,
                   Options& options) {
  apply_one(store, name, value, options);
}

void apply_settings(const DeviceIdentity& data_device, Options& options) {
  for (const auto& [name, value] : settings_of(data_device)) {
    apply_one(data_device, name, value, options);
  }
}

}  // namespace tandem
