#pragma once

#include <optional>

#include "kv/database.h"

// A checksum of what each slot of the SSD cache was last given. Write-back knows no block's owner,
// and tells a good copy from a bad one by this. It is a CRC-64, since all pages that end in their
// own CRC32C have the same CRC32C.
namespace tandem::slot_sums {

void put(kv::Batch& batch, uint64_t slot, const char* block);
// Nothing if the slot was filled under format version 1.
std::optional<uint64_t> find(const kv::Database& database, uint64_t slot);
uint64_t sum_of(const char* block);

std::string encode(uint64_t sum);
uint64_t decode(std::string_view bytes);

}  // namespace tandem::slot_sums
