#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

// Payloads that look random, yet any 24 bytes of which name their write and their place in it.
namespace tandem::model {

void fill_pattern(uint32_t write, std::span<char> out);
std::string pattern(uint32_t write, uint64_t length);

// The same, but with most bytes repeated, so that any algorithm compresses it. Depending on the
// write, a half, a quarter or an eighth is left.
void fill_compressible(uint32_t write, std::span<char> out);
std::string compressible(uint32_t write, uint64_t length);

// Says what `bytes` begin with: "byte 4096 of write 17", "zeros" or a hex dump.
std::string describe_bytes(std::string_view bytes);

}  // namespace tandem::model
