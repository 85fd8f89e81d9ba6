#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace tandem {

// An epoch's records repeat names and much of their values, and are most of what a small write adds
// to its data. Nothing if they are too few to gain, or so many that commits would wait for this.
std::optional<std::string> compress_records(std::string_view records);
// Throws if the bytes are damaged.
std::string expand_records(std::string_view bytes);

}  // namespace tandem
