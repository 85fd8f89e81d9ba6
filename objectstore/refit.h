#pragma once

#include "objectstore/format.h"
#include "objectstore/options.h"

// Changing the devices of a store that is not mounted. After a crash it is whole, as it was before
// some step or after it. A refusal comes before any write.
namespace tandem {

// Gives a store of class hdd the journals and the cache of `wanted` in place of its own, which are
// drained first. They may be among them. A device that is left over keeps its label, and is
// ignored.
void refit(const Devices& devices, const FormatOptions& wanted, const Options& options = {});

// Takes on the space by which the data devices have grown, and larger physical sectors. Returns the
// bytes gained.
uint64_t grow(const Devices& devices, const Options& options = {});

}  // namespace tandem
