#pragma once

#include <memory>

#include "kv/file_store.h"

namespace rocksdb {
class FileSystem;
}

namespace tandem::kv {

// Shows `files`, which must outlive the result, to RocksDB as the content of every directory.
std::shared_ptr<rocksdb::FileSystem> make_rocks_file_system(FileStore& files,
                                                            uint64_t read_ahead_bytes);

}  // namespace tandem::kv
