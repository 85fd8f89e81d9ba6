#pragma once

#include <cstdint>

#include "qa/model/shape.h"
#include "qa/sim/report.h"

namespace tandem::sim {

// The life of one store, as doc/simulator.md describes it. Throws if the store does wrong.
// Returns a digest of all its I/O, which the seed and the shape alone decide.
uint64_t simulate_life(uint64_t seed, const model::Shape& shape, Report& report);

// The same for an array that loses each combination of members that it can, at each moment.
uint64_t simulate_losses(uint64_t seed, const model::Shape& shape, Report& report);

}  // namespace tandem::sim
