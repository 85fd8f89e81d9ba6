#pragma once

#include "objectstore/log/checkpointer.h"
#include "objectstore/replay/home_write.h"

// Putting blocks in the SSD cache. The caller holds the replayer's lock. A failed write fails the
// cache, or else stops the store.
namespace tandem {

// Returns when what the cache takes is durable there, and takes out what need not go to the HDD.
// The caller's commits must follow.
void write_to_cache(Core& core, Checkpointer& checkpointer, std::vector<HomeWrite>& writes);

// Rewrites the damaged copy of each block that a reader has found a good one of.
void repair_offered(Core& core);

// Caches the blocks that readers have offered. False if there were none.
bool promote_offered(Core& core, Checkpointer& checkpointer);

// Drops these blocks from the cache. The HDD must have them.
void evict_from_cache(Core& core, Checkpointer& checkpointer, std::span<const Address> addresses);

// Sets the clean mark durably, if it is due. No block may be dirty.
void mark_cache_clean(Core& core, Checkpointer& checkpointer);

}  // namespace tandem
