#pragma once

#include <functional>
#include <string_view>

namespace tandem {

enum class Severity { error, warning, info, debug };

// Takes one line, from any thread. It must not call back into the store.
using Logger = std::function<void(Severity, std::string_view)>;

}  // namespace tandem
