#include "kv/base/size.h"

#include <array>
#include <charconv>
#include <limits>

#include "kv/base/error.h"

namespace tandem {
namespace {

constexpr std::array<std::string_view, 5> kUnits = {"B", "KiB", "MiB", "GiB", "TiB"};

}  // namespace

uint64_t parse_size(std::string_view text) {
  uint64_t count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  const std::string_view unit = text.substr(end - text.data());
  for (size_t power = 0; error != std::errc::invalid_argument && power < kUnits.size(); ++power) {
    if (!unit.empty() && unit != kUnits[power] && unit != kUnits[power].substr(0, 1)) continue;
    const size_t shift = 10 * power;
    if (error != std::errc() || count > uint64_t{std::numeric_limits<int64_t>::max()} >> shift) {
      throw Error(ERANGE, "'{}' is too large", text);
    }
    return count << shift;
  }
  throw Error(EINVAL, "'{}' is not a size such as 4096, 64M or 10GiB", text);
}

std::string format_size(uint64_t bytes) {
  size_t power = 0;
  while (power + 1 < kUnits.size() && bytes >> (10 * (power + 1)) != 0) ++power;
  const uint64_t unit = uint64_t{1} << (10 * power);
  if (bytes % unit == 0) return fmt::format("{} {}", bytes / unit, kUnits[power]);
  // Rounded down, so that a size just under a limit does not read as the limit.
  return fmt::format("{}.{} {}", bytes / unit, bytes % unit * 10 / unit, kUnits[power]);
}

}  // namespace tandem
