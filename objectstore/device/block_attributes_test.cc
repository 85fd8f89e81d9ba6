#include "objectstore/device/block_attributes.h"

#include <gtest/gtest.h>

#include <unistd.h>
#include <fstream>

namespace tandem {
namespace {

namespace fs = std::filesystem;

// A folder that is laid out as sysfs is.
class Sysfs : public testing::Test {
 protected:
  void TearDown() override { fs::remove_all(root_); }

  fs::path disk(const char* name, const char* write_cache, int fua) {
    fs::create_directories(root_ / name / "queue");
    std::ofstream(root_ / name / "queue/write_cache") << write_cache << '\n';
    std::ofstream(root_ / name / "queue/fua") << fua << '\n';
    return root_ / name;
  }

  static fs::path partition_of(const fs::path& disk) {
    fs::create_directory(disk / "part");
    return disk / "part";
  }

  fs::path volume_on(const char* name, const fs::path& below) {
    fs::path volume = disk(name, "write back", 1);
    fs::create_directory(volume / "slaves");
    fs::create_directory_symlink(below, volume / "slaves/below");
    return volume;
  }

  static bool delays(const fs::path& device) {
    return BlockAttributes(device).delays_write_through();
  }

  const fs::path root_ = fs::absolute("sysfs-test-" + std::to_string(getpid()));
};

TEST_F(Sysfs, OnlyACacheWithoutFuaDelaysWriteThrough) {
  EXPECT_TRUE(delays(disk("sata", "write back", 0)));
  EXPECT_FALSE(delays(disk("nvme", "write back", 1)));
  EXPECT_FALSE(delays(disk("uncached", "write through", 0)));
  EXPECT_FALSE(delays(root_ / "unknown"));
}

TEST_F(Sysfs, PartitionsAndVolumesAreAsTheDiskBelowThem) {
  const fs::path partition = partition_of(disk("sata", "write back", 0));
  EXPECT_TRUE(delays(partition));
  EXPECT_TRUE(delays(volume_on("encrypted", volume_on("logical", partition))));
  EXPECT_FALSE(delays(volume_on("quick", disk("nvme", "write back", 1))));
}

}  // namespace
}  // namespace tandem
