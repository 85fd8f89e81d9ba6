#pragma once

#include "ec/mask.h"
#include "objectstore/addresses.h"
#include "objectstore/device/label.h"

namespace tandem {

// A block of one member.
struct ChunkPlace {
  uint32_t seat = 0;
  uint64_t block = 0;

  auto operator<=>(const ChunkPlace&) const = default;
};

// Where an array has its chunks. A *stripe* is one block of every SSD, and holds consecutive blocks
// of the volume. The members have *seats*: first the SSDs, then the parity logs.
struct ArrayGeometry : ArrayLayout {
  static constexpr uint64_t kHeadBlocks = kHeadBytes / kBlockBytes;

  uint64_t blocks() const { return stripes * data_chunks; }
  uint64_t zones() const { return divide_up(stripes, zone_stripes); }
  uint64_t stripe_of(Address address) const { return address.value / data_chunks; }
  uint32_t position_of(Address address) const { return address.value % data_chunks; }
  Address address_of(uint64_t stripe, uint32_t position = 0) const {
    return {stripe * data_chunks + position};
  }
  ec::Mask all_seats() const { return ec::first_bits(seats()); }
  ec::Mask ssd_seats() const { return ec::first_bits(ssds()); }

  // Each zone has its parity on other SSDs.
  ChunkPlace place_of(uint64_t stripe, uint32_t position) const {
    return {static_cast<uint32_t>((stripe / zone_stripes + position) % ssds()),
            first_stripe_block() + stripe};
  }
  ChunkPlace place_of(Address address) const {
    return place_of(stripe_of(address), position_of(address));
  }
  bool in_a_stripe(ChunkPlace place) const {
    return place.seat < ssds() && place.block >= first_stripe_block();
  }
  uint64_t zone_of(ChunkPlace place) const {
    return (place.block - first_stripe_block()) / zone_stripes;
  }

  // The log has a copy on each parity log, and one more, the last, in pieces on the SSDs.
  uint32_t log_copies() const { return parity + 1; }
  ChunkPlace log_place(uint32_t copy, uint64_t sector) const {
    sector %= log_bytes / kBlockBytes;
    if (copy < parity) return {ssds() + copy, kHeadBlocks + sector};
    return {static_cast<uint32_t>(sector / log_piece_blocks()),
            kHeadBlocks + sector % log_piece_blocks()};
  }
  uint64_t log_piece_blocks() const { return divide_up(log_bytes / kBlockBytes, ssds()); }
  uint64_t first_stripe_block() const { return kHeadBlocks + log_piece_blocks(); }

  // What the member in that seat must hold.
  uint64_t member_bytes(uint32_t seat) const {
    return seat < ssds() ? (first_stripe_block() + stripes) * kBlockBytes : kHeadBytes + log_bytes;
  }
};

}  // namespace tandem
