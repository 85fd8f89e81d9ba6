#pragma once

#include "objectstore/device/device_set.h"

// The labels that devices are to get, in the order of their roles and numbers. These write nothing,
// and throw for whatever does not suit.
namespace tandem {

// What an array uses of a device, since one that is sold as the same size may be a little smaller.
uint64_t without_slack(uint64_t device_bytes);

std::vector<LabelledDevice> plan_members(const FormatOptions& options);
// Of `wanted`, only the journals, the cache and their sizes count.
std::vector<LabelledDevice> plan_refit(const DeviceSet& store, FormatOptions wanted);
std::vector<LabelledDevice> plan_growth(const DeviceSet& store);

}  // namespace tandem
