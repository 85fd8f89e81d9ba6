#pragma once

#include "objectstore/array/array.h"

namespace tandem {

// Gives each stripe that was written in the round its parity, in place. The round has been cut, and
// its epochs are written. `pending` holds the chunks that skipped the log.
void commit_parity(Array& array, Round round, const PendingData& pending);

// The stripes in use whose parity should match their data and does not.
std::vector<uint64_t> find_stale_parity(Array& array);
// Makes the parity of these stripes match their data. None may be open.
void mend_stripes(Array& array, std::span<const uint64_t> stripes);

}  // namespace tandem
