#pragma once

#include <initializer_list>
#include <string_view>

namespace tandem::glue {

enum class SlotMatch {
  all,      // We implement the class, so the host must call no slot that we lack.
  leading,  // We only call it.
};

// Throws unless the host's vtable `symbol` holds these functions in this order. Signatures are
// written without class, `std::` and default template arguments. A final `*` matches any rest.
void expect_slots(const char* symbol, SlotMatch match,
                  std::initializer_list<std::string_view> signatures);

// Whether the polymorphic `object` is exactly of the class that has the vtable `symbol`.
bool has_vtable(const void* object, const char* symbol);

}  // namespace tandem::glue
