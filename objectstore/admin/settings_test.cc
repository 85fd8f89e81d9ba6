#include "objectstore/settings.h"

#include <gmock/gmock.h>

namespace tandem {
namespace {

using namespace std::chrono_literals;

Options options_with(const SettingValues& values) {
  DeviceIdentity label{.device_class = DeviceClass::hdd};
  label.journal_devices = 1;
  for (const auto& [name, value] : values) label.properties[property_of_setting(name)] = value;
  Options options;
  apply_settings(label, options);
  return options;
}

auto fields_of(const Options& options) {
  return std::tuple(options.bit_tree_share, options.early_ack, options.early_ack_bytes,
                    options.early_ack_time, options.epochs_in_flight, options.replay_after_idle,
                    options.replay_window.has_value());
}

TEST(Settings, DefaultsAreThoseOfTheEngine) {
  EXPECT_EQ(fields_of(options_with({{"epochs_in_flight", "2"}})), fields_of(Options()));
  EXPECT_EQ(settings_of({}).at("epochs_in_flight"), std::to_string(Options().epochs_in_flight));
}

TEST(Settings, HddHasMoreEpochsInFlight) {
  EXPECT_EQ(settings_of({.device_class = DeviceClass::hdd}).at("epochs_in_flight"), "8");
  EXPECT_EQ(options_with({}).epochs_in_flight, 8);
}

TEST(Settings, TakeUnits) {
  const Options options = options_with({{"bit_tree_share", "0.001"},
                                        {"early_ack", "on"},
                                        {"early_ack_bytes", "64K"},
                                        {"early_ack_time", "2min"},
                                        {"epochs_in_flight", "1"},
                                        {"replay_after_idle", "never"},
                                        {"replay_window", "22:30-6:00"}});
  EXPECT_EQ(fields_of(options),
            std::tuple(0.001, true, 64 * kKiB, 120s, 1, Clock::Duration::max(), true));
  for (const auto time : {22h + 30min, 0h + 0min, 5h + 59min})
    EXPECT_TRUE(options.replay_window->contains(time));
  for (const auto time : {22h + 29min, 6h + 0min})
    EXPECT_FALSE(options.replay_window->contains(time));
}

TEST(Settings, AWrongOneIsRefusedByName) {
  const std::vector<std::pair<std::string, std::string>> wrong{
      {"early", "on"},           {"early_ack", "yes"},        {"early_ack_bytes", "8X"},
      {"early_ack_time", "5"},   {"early_ack_time", "-1s"},   {"early_ack_time", "99999999999h"},
      {"epochs_in_flight", "0"}, {"bit_tree_share", "nan"},   {"bit_tree_share", "0"},
      {"replay_window", "1:00"}, {"replay_window", "22-06"},  {"replay_window", "24:30-01:00"},
      {"replay_window", ""},     {"replay_after_idle", "ms"},
  };
  for (const auto& setting : wrong) {
    EXPECT_THAT(
        [&] { check_setting({.device_class = DeviceClass::hdd}, setting.first, setting.second); },
        testing::ThrowsMessage<Error>(testing::HasSubstr(setting.first)))
        << setting.second;
  }
}

}  // namespace
}  // namespace tandem
