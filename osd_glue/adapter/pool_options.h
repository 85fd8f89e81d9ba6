#pragma once

#include "objectstore/compression.h"
#include "osd_glue/adapter/settings.h"

namespace tandem::glue {

// What a pool asks for. As for BlueStore, the options `bluestore_compression_*` fill in the rest.
// Throws for a value that cannot be used.
Compression compression_of(const pool_opts_t& options, const Settings& settings);

}  // namespace tandem::glue
