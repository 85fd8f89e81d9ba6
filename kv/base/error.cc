#include "kv/base/error.h"

#include <cstdio>
#include <cstdlib>
#include <system_error>

namespace tandem {

Error system_error(int code, std::string_view what) {
  return {code, "{}: {}", what, std::generic_category().message(code)};
}

void assertion_failed(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "tandemstore: %s:%d: assertion failed: %s\n", file, line, condition);
  std::abort();
}

}  // namespace tandem
