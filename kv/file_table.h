#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "kv/storage.h"

namespace tandem::kv {

// Where one file's bytes are. The last block is padded with zeros.
struct FileLayout {
  uint64_t size = 0;
  uint32_t crc = 0;  // Of the whole file.
  FileExtents extents;

  void append(const FileExtents& more);
  // The extents that hold `count` blocks from the file's block `first` on.
  FileExtents slice(uint64_t first, uint64_t count) const;
  uint64_t blocks_on(Tier tier) const;
};

using FileTable = std::map<std::string, FileLayout>;

// The root holds the table itself or, if that is too large, the place where it is.
struct Root {
  FileTable table;
  std::optional<FileLayout> table_file;
};

std::string encode_root(const Root& root);
Root decode_root(std::string_view bytes, uint64_t block_content_bytes = kBlockBytes);

}  // namespace tandem::kv
