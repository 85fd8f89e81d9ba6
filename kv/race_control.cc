// Has a race in a callback of ours that RocksDB makes. ThreadSanitizer must report it, or else its
// suppressions hide too much.
#include <rocksdb/write_batch.h>

#include <thread>

namespace {

struct RacingHandler final : rocksdb::WriteBatch::Handler {
  void Put(const rocksdb::Slice& /*key*/, const rocksdb::Slice& /*value*/) override { ++puts; }

  int puts = 0;
};

}  // namespace

int main() {
  RacingHandler handler;
  const auto call_through_rocksdb = [&handler] {
    rocksdb::WriteBatch batch;
    batch.Put("key", "value");
    batch.Iterate(&handler);
  };
  const std::jthread first(call_through_rocksdb);
  const std::jthread second(call_through_rocksdb);
}
