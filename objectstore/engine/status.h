#pragma once

#include <map>
#include <string>
#include <vector>

#include "objectstore/engine/crew.h"
#include "objectstore/statistics.h"

// What a store says of itself. The functions are those of Store.
namespace tandem::status {

SpaceUsage usage(Core& core);
PoolUsage pool_usage(Core& core, int64_t pool);
std::map<std::string, std::string> alerts(Core& core, Crew& crew);
std::vector<Metric> metrics(Core& core, const Crew& crew);

}  // namespace tandem::status
