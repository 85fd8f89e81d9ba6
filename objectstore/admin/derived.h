#pragma once

#include "objectstore/admin/census.h"

namespace tandem {

// Compares all that follows from the objects with their census: sections, omaps and journal
// regions without an owner, the share table, the space map and the pools' accounts.
void check_derived(Core& core, const Census& census, Findings& findings);

}  // namespace tandem
