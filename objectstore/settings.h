#pragma once

#include <string>
#include <string_view>

#include "objectstore/format.h"
#include "objectstore/options.h"

// What an operator can choose for one store. The data device's label keeps the choices, as text.
namespace tandem {

const char* name_of(CacheMode mode);
CacheMode parse_cache_mode(std::string_view text);

// Throws, naming the setting, if it is unknown or does not suit the store, or for a bad value.
void check_setting(const DeviceIdentity& store, const std::string& name, const std::string& value);
std::string property_of_setting(std::string_view name);

// Every setting that suits the store, with its value.
SettingValues settings_of(const DeviceIdentity& data_device);
// Throws as check_setting() does.
void apply_setting(const DeviceIdentity& store, const std::string& name, const std::string& value,
                   Options& options);
void apply_settings(const DeviceIdentity& data_device, Options& options);

}  // namespace tandem
