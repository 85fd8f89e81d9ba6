#include "tools/pool/evening.h"

#include <algorithm>
#include <cmath>

namespace tandem::tools {
namespace {

constexpr int kTrials = 16;
// An OSD may be off by this share of its due, or by two copies, before data is moved for it.
constexpr double kTolerance = 0.03;
constexpr double kToleratedCopies = 2;
// A shift must leave at most this much of the unevenness.
constexpr double kWorthwhile = 0.9;

struct Load {
  double copies = 0;
  double due = 0;
};
using Loads = std::map<int, Load>;

Loads loads_of(const Placements& placements, const Topology& topology) {
  Loads loads;
  std::map<std::string, double> class_weights;
  for (const auto& [id, osd] : topology.osds()) {
    if (!osd.serves()) continue;
    loads[id].due = osd.weight * osd.reweight;
    class_weights[osd.device_class] += loads[id].due;
  }
  std::map<std::string, double> class_copies;
  for (const auto& [pg, osds] : placements) {
    for (const int id : osds) {
      if (!loads.contains(id)) continue;
      ++loads[id].copies;
      ++class_copies[topology.osds().at(id).device_class];
    }
  }
  for (auto& [id, load] : loads) {
    const std::string& device_class = topology.osds().at(id).device_class;
    load.due *= class_copies[device_class] / class_weights[device_class];
  }
  std::erase_if(loads, [](const auto& load) { return load.second.due == 0; });
  return loads;
}

bool is_even(const Loads& loads) {
  return std::ranges::all_of(loads, [](const auto& entry) {
    const Load& load = entry.second;
    return std::abs(load.copies - load.due) <= std::max(kToleratedCopies, kTolerance * load.due);
  });
}

double unevenness(const Loads& loads) {
  double sum = 0;
  for (const auto& [id, load] : loads) sum += std::pow(load.copies - load.due, 2) / load.due;
  return sum;
}

size_t moved_copies(const Placements& from, const Placements& to) {
  size_t moved = 0;
  for (const auto& [pg, osds] : to) {
    for (const int osd : osds) moved += std::ranges::count(from.at(pg), osd) == 0;
  }
  return moved;
}

OsdWeights shifted(OsdWeights weights, const Loads& loads, const Topology& topology, double step) {
  for (const auto& [id, load] : loads) {
    const double full = topology.osds().at(id).weight;
    const double wanted = weights[id] * std::pow((load.due + 1) / (load.copies + 1), step);
    weights[id] = std::lround(std::clamp(wanted, std::ceil(full / 2), 2 * full));
  }
  return weights;
}

}  // namespace

bool even_out(ClusterMaps& maps, const Roles& roles, const Json& pool, double movable) {
  const int64_t id = pool.at("pool");
  const Topology topology(maps, roles);
  HybridRule rule(maps.crush, topology);
  const OsdWeights original = rule.weights_of(id);
  rule.set_weights(id, original);
  const Placements start = maps.placements(pool);
  const double all_copies = pool.at("size").get<double>() * pool.at("pg_num").get<double>();
  const auto most_moved = static_cast<size_t>(std::max(4.0, movable * all_copies));

  OsdWeights best = original;
  Loads loads = loads_of(start, topology);
  const double before = unevenness(loads);
  double step = 0.5;
  for (int trial = 0; trial < kTrials && !is_even(loads); ++trial) {
    const OsdWeights candidate = shifted(best, loads, topology, step);
    rule.set_weights(id, candidate);
    const Placements placements = maps.placements(pool);
    const Loads outcome = loads_of(placements, topology);
    const bool allowed = moved_copies(start, placements) <= most_moved;
    if (!allowed || unevenness(outcome) > unevenness(loads)) {
      step /= 2;
      continue;
    }
    best = candidate;
    loads = outcome;
  }
  const bool better = unevenness(loads) < kWorthwhile * before;
  rule.set_weights(id, better ? best : original);
  return better;
}

}  // namespace tandem::tools
