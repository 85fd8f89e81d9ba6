#pragma once

#include <fmt/core.h>

#include <cerrno>
#include <stdexcept>
#include <string>
#include <string_view>

namespace tandem {

// The one error type: an errno value, and a sentence that says what failed and where.
// Damaged bytes on a device are always EIO.
class Error : public std::runtime_error {
 public:
  template <typename... Args>
  Error(int code, fmt::format_string<Args...> format, Args&&... args)
      : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)), code_(code) {}

  int code() const { return code_; }

 private:
  int code_;
};

// "`what`: No such file or directory"
Error system_error(int code, std::string_view what);

[[noreturn]] void assertion_failed(const char* condition, const char* file, int line);

}  // namespace tandem

// For the program's own invariants, in every build. Input and devices get an Error instead.
#define TANDEM_ASSERT(condition) \
  ((condition) ? void() : ::tandem::assertion_failed(#condition, __FILE_NAME__, __LINE__))
