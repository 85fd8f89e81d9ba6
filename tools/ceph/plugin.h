#pragma once

#include "tools/system/process.h"

namespace tandem::tools {

// What has a program preload the plug-in. Throws if that is not beside this executable.
std::map<std::string, std::string> plugin_variables();
// `program` with those, in front of the values that it would inherit.
Program with_plugin(Program program);

}  // namespace tandem::tools
