#include "kv/file_table.h"

#include <algorithm>

#include "kv/base/codec.h"
#include "kv/base/units.h"

namespace tandem::kv {
namespace {

constexpr uint8_t kVersion = 1;
constexpr uint64_t kMaxFileBytes = 16 * kGiB;
constexpr uint64_t kMaxBlock = uint64_t{1} << 52;

void encode_layout(Encoder& out, const FileLayout& layout) {
  out.varint(layout.size);
  out.u32(layout.crc);
  out.varint(layout.extents.size());
  uint64_t previous_end = 0;
  for (const FileExtent& extent : layout.extents) {
    out.varint(extent.count << 1 | static_cast<uint8_t>(extent.tier));
    out.signed_varint(static_cast<int64_t>(extent.block - previous_end));
    previous_end = extent.block + extent.count;
  }
}

FileLayout decode_layout(Decoder& in, uint64_t block_content_bytes) {
  FileLayout layout{.size = in.varint(kMaxFileBytes), .crc = in.u32()};
  uint64_t missing = divide_up(layout.size, block_content_bytes);
  uint64_t previous_end = 0;
  for (size_t i = in.count(); i > 0; --i) {
    const uint64_t head = in.varint();
    const FileExtent extent{static_cast<Tier>(head & 1),
                            previous_end + static_cast<uint64_t>(in.signed_varint()), head >> 1};
    in.require(extent.count > 0 && extent.count <= missing && extent.block < kMaxBlock,
               "an extent is out of range");
    missing -= extent.count;
    previous_end = extent.block + extent.count;
    layout.extents.push_back(extent);
  }
  in.require(missing == 0, "a file is longer than its extents");
  return layout;
}

}  // namespace

void FileLayout::append(const FileExtents& more) {
  for (const FileExtent& extent : more) {
    FileExtent* last = extents.empty() ? nullptr : &extents.back();
    if (last && last->tier == extent.tier && last->block + last->count == extent.block) {
      last->count += extent.count;
    } else {
      extents.push_back(extent);
    }
  }
}

FileExtents FileLayout::slice(uint64_t first, uint64_t count) const {
  FileExtents result;
  for (const FileExtent& extent : extents) {
    if (count == 0) break;
    if (first >= extent.count) {
      first -= extent.count;
      continue;
    }
    const uint64_t step = std::min(count, extent.count - first);
    result.push_back({extent.tier, extent.block + first, step});
    count -= step;
    first = 0;
  }
  TANDEM_ASSERT(count == 0);
  return result;
}

uint64_t FileLayout::blocks_on(Tier tier) const {
  uint64_t blocks = 0;
  for (const FileExtent& extent : extents) blocks += extent.tier == tier ? extent.count : 0;
  return blocks;
}

std::string encode_root(const Root& root) {
  std::string bytes;
  Encoder out(bytes);
  out.u8(kVersion);
  out.u8(root.table_file.has_value());
  if (root.table_file) encode_layout(out, *root.table_file);
  out.varint(root.table.size());
  for (const auto& [name, layout] : root.table) {
    out.string(name);
    encode_layout(out, layout);
  }
  return bytes;
}

Root decode_root(std::string_view bytes, uint64_t block_content_bytes) {
  Decoder in(bytes, "the metadata file table");
  in.version(kVersion);
  Root root;
  if (in.u8() != 0) root.table_file = decode_layout(in, block_content_bytes);
  for (size_t i = in.count(); i > 0; --i) {
    std::string name(in.string());
    root.table[std::move(name)] = decode_layout(in, block_content_bytes);
  }
  in.finish();
  return root;
}

}  // namespace tandem::kv
