#pragma once

#include <charconv>
#include <optional>
#include <string_view>

namespace tandem {

// Empty unless all of the text is a number within the bounds.
template <typename Number>
std::optional<Number> number_in(std::string_view text, Number least, Number most) {
  Number number{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  const bool valid = error == std::errc() && end == text.end() && number >= least && number <= most;
  return valid ? std::optional(number) : std::nullopt;
}

}  // namespace tandem
