#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "objectstore/compression.h"

// Debian's four libraries for compression, behind one face. Thread-safe.
namespace tandem {

// Returns the length of the result, or nothing if that does not fit.
std::optional<size_t> compress(Algorithm algorithm, std::string_view bytes, std::span<char> out);

// Whether the bytes, which are not trusted, expand to the size of `out`. It may stop once it has
// the first `wanted` bytes. The memory that it takes does not depend on what the bytes claim.
bool expand(Algorithm algorithm, std::string_view bytes, std::span<char> out, size_t wanted);

}  // namespace tandem
