#pragma once

#include "objectstore/array/array.h"
#include "objectstore/log/record.h"

namespace tandem {

// Tells the array of an epoch that recovery has found, whose first log stripe is at that sector.
// False, with nothing told, if it is unsettled and some of its data can neither be read nor
// computed.
bool recover_parity(Array& array, std::span<const Record> records, uint64_t first_sector,
                    bool settled);

}  // namespace tandem
