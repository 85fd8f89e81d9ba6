#pragma once

#include "objectstore/admin/census.h"

namespace tandem {

// Compares a shingled volume's index of owners with the objects, as the findings' mend leaves them.
void check_owner_index(Core& core, const Census& census, Findings& findings);

}  // namespace tandem
