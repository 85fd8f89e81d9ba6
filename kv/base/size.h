#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace tandem {

// "4096", "64K", "64M", "10GiB". Units are powers of 1024, as they are in Ceph.
uint64_t parse_size(std::string_view text);

// "512 B", "64 MiB", "1.5 GiB"
std::string format_size(uint64_t bytes);

}  // namespace tandem
