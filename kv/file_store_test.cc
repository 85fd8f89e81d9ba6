#include "kv/file_store.h"

#include <gmock/gmock.h>

#include "kv/memory_storage.h"
#include "kv/table_reader.h"

namespace tandem::kv {
namespace {

class Files : public testing::Test {
 protected:
  Files() {
    FileStore::format(storage_);
    files_.emplace(storage_);
  }

  void put(const std::string& name, std::string_view bytes) {
    const auto writer = files_->create(name);
    writer->append(bytes);
    writer->publish();
  }
  std::string after_crash(const std::string& name) {
    FileStore recovered(storage_);
    const auto file = recovered.open(name);
    return file ? file->read_all() : "(absent)";
  }

  MemoryStorage storage_;
  std::optional<FileStore> files_;
};

TEST_F(Files, ReadThatContinuesAnotherReadsAhead) {
  const auto blocks_of = [](std::string_view letters) {
    std::string bytes;
    for (const char letter : letters) bytes.append(kBlockBytes, letter);
    return bytes;
  };
  put("table", blocks_of("abcdef"));
  TableReader::Windows windows(3 * kBlockBytes);
  TableReader reader(files_->open("table"), windows);
  const auto read = [&](uint64_t block) {
    std::string bytes(kBlockBytes, '?');
    bytes.resize(reader.read(block * kBlockBytes, kBlockBytes, bytes.data()));
    return bytes;
  };
  EXPECT_EQ(read(0), blocks_of("a"));
  EXPECT_EQ(read(1), blocks_of("b"));
  // So that what comes from the storage shows.
  for (auto& [number, block] : storage_.blocks) block = blocks_of("x");
  EXPECT_EQ(read(3), blocks_of("d"));
  EXPECT_EQ(read(0), blocks_of("x"));
  EXPECT_EQ(read(4), blocks_of("x"));
  EXPECT_EQ(read(5), blocks_of("x"));
  EXPECT_EQ(read(6), "");
}

TEST_F(Files, NothingIsDurableBeforeTheCommit) {
  put("a", "old");
  EXPECT_EQ(after_crash("a"), "(absent)");
  files_->commit();
  put("b", "new");
  files_->rename("b", "a");
  EXPECT_EQ(after_crash("a"), "old");
  files_->commit();
  EXPECT_EQ(after_crash("a"), "new");
  EXPECT_EQ(storage_.blocks.size(), 1);
}

TEST_F(Files, AppendingNeverOverwritesACommittedBlock) {
  const auto writer = files_->create("a");
  std::string expected;
  for (const size_t length : {10, 5000, 3182, 1, 2'000'000}) {
    const std::string more(length, static_cast<char>('a' + length % 26));
    writer->append(more);
    writer->publish();
    EXPECT_EQ(after_crash("a"), expected.empty() ? "(absent)" : expected);
    files_->commit();
    expected += more;
  }
  std::string middle(20, '\0');
  EXPECT_EQ(files_->open("a")->read(5000, 20, middle.data()), 20);
  EXPECT_EQ(middle, expected.substr(5000, 20));
}

TEST_F(Files, RemovedFileStaysReadableWhileItIsHeld) {
  put("a", "bytes");
  auto held = files_->open("a");
  files_->remove("a");
  files_->commit();
  EXPECT_EQ(held->read_all(), "bytes");
  held.reset();
  files_->commit();
  EXPECT_TRUE(storage_.blocks.empty());
}

TEST_F(Files, TableThatOutgrowsTheRootMovesToBlocks) {
  for (int i = 0; i < 3000; ++i) put(std::string(100, 'n') + std::to_string(i), "x");
  files_->commit();
  EXPECT_GT(storage_.blocks.size(), 3000);
  EXPECT_EQ(after_crash(std::string(100, 'n') + "2999"), "x");
}

TEST_F(Files, DamageIsFoundByTheChecksum) {
  put("a", "bytes");
  storage_.blocks.begin()->second[2] ^= 1;
  EXPECT_THROW(files_->open("a")->read_all(), Error);
}

TEST_F(Files, SpilledTableComesBackWhenThereIsRoom) {
  storage_.tier = Tier::spill;
  put("1.sst", "bytes");
  files_->commit();
  EXPECT_EQ(files_->spilled_bytes(), kBlockBytes);
  EXPECT_FALSE(files_->unspill_one(0));
  storage_.tier = Tier::primary;
  EXPECT_TRUE(files_->unspill_one(0));
  EXPECT_EQ(files_->spilled_bytes(), 0);
  EXPECT_EQ(after_crash("1.sst"), "bytes");
}

}  // namespace
}  // namespace tandem::kv
