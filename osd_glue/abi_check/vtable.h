#pragma once

#include <string_view>
#include <vector>

namespace tandem::glue {

using Signatures = std::vector<std::string_view>;

enum class SlotMatch {
  all,      // We implement the class, so the host must call no slot that we lack.
  leading,  // We only call it.
};

// Throws unless the host's vtable `symbol` holds these functions in this order. Signatures are
// written without class, `std::` and default template arguments. The first `*` that follows a space
// or a tilde matches any text.
void expect_slots(const char* symbol, SlotMatch match, const Signatures& signatures);

// Whether the polymorphic `object` is exactly of the class that has the vtable `symbol`.
bool has_vtable(const void* object, const char* symbol);

}  // namespace tandem::glue
