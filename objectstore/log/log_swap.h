#pragma once

#include "objectstore/log/log_space.h"

namespace tandem {

// Copies the content of a crowded scattered log to a cold one, and returns whether it did. Nothing
// in the journal's index changes. The next checkpoint makes it count, and none may run beside it.
bool swap_crowded_log(LogSpace& space);

}  // namespace tandem
