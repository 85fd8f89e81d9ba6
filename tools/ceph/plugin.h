#pragma once

#include "tools/system/process.h"

namespace tandem::tools {

// `program` with the plug-in preloaded. Throws if the plug-in is not beside this executable.
Program with_plugin(Program program);

}  // namespace tandem::tools
