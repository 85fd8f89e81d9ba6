#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/inotify.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <map>
#include <regex>
#include <set>
#include <sstream>

#include "osd_glue/release/release.h"
#include "osd_glue/test/scratch_osd.h"

namespace tandem::glue {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

class LoaderTest : public testing::Test {
 protected:
  LoaderTest() { osd.write("type", "tandemstore\n"); }

  // Returns whether it succeeded, and sets `output` and `device_opened`.
  bool run(const std::string& command, const std::string& preload = LOADER) {
    const int watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    EXPECT_GE(inotify_add_watch(watch, (osd / "block").c_str(), IN_OPEN), 0);
    const int status = std::system(
        fmt::format("LD_PRELOAD='{}' {} >'{}' 2>&1", preload, command, osd / "output").c_str());
    inotify_event event;
    device_opened = read(watch, &event, sizeof event) > 0;
    close(watch);
    output = osd.read("output");
    return WIFEXITED(status) && WEXITSTATUS(status) == 0;
  }

  std::string tool(const std::string& arguments) const {
    return fmt::format("CEPH_CONF=/dev/null '{}' --no-mon-config --data-path '{}' {}",
                       OBJECTSTORE_TOOL, osd.path(), arguments);
  }

  bool mkfs_with_damage(const std::string& damage) {
    return run("ABI_DAMAGE=" + damage + " " + tool("--op mkfs"), LOADER ":" ABI_DAMAGE);
  }

  bool run_fake_host(const std::string& release, const std::string& type) {
    return run(fmt::format("FAKE_RELEASE={} '{}' {} '{}'", release, FAKE_HOST, type, osd.path()));
  }

  void expect_refusal(bool succeeded, const std::string& reason) const {
    EXPECT_FALSE(succeeded);
    EXPECT_THAT(output, HasSubstr("tandemstore: cannot run in this program"));
    EXPECT_THAT(output, HasSubstr(reason));
    EXPECT_FALSE(device_opened);
  }

  ScratchOsd osd;
  std::string output;
  bool device_opened = false;
};

TEST_F(LoaderTest, CephsToolMakesAndChecksAStore) {
  ASSERT_TRUE(run(tool("--op mkfs"))) << output;
  EXPECT_TRUE(device_opened);
  ASSERT_TRUE(run(tool("--op fsck"))) << output;
  EXPECT_THAT(output, HasSubstr("fsck success"));
}

TEST_F(LoaderTest, BlueStoreStillWorks) {
  osd.write("type", "bluestore\n");
  std::filesystem::resize_file(osd / "block", uint64_t{2} << 30);  // BlueFS needs the room.
  ASSERT_TRUE(run(tool("--op mkfs"))) << output;
  std::string magic;
  std::getline(std::ifstream(osd / "block"), magic);
  EXPECT_EQ(magic, "bluestore block device");
}

TEST_F(LoaderTest, OtherTypesReachTheHostWithTheirArguments) {
  run_fake_host(TANDEM_CEPH_RELEASE, "tandemstore2");
  EXPECT_EQ(output, "host: tandemstore2 " + osd.path() + " journal 7\n");
}

TEST_F(LoaderTest, OtherProgramsAreLeftAlone) {
  ASSERT_TRUE(run("cat /proc/self/maps"));
  EXPECT_THAT(output, HasSubstr("libtandem_loader.so"));
  EXPECT_THAT(output, Not(HasSubstr("libtandemstore.so")));
  EXPECT_THAT(output, Not(HasSubstr("libstdc++")));
}

TEST_F(LoaderTest, AnUpdateThatKeepsTheAbiIsAccepted) {
  EXPECT_TRUE(mkfs_with_damage("version")) << output;
}

TEST_F(LoaderTest, RefusesAnUnknownRelease) {
  expect_refusal(run_fake_host("quincy", "tandemstore"), "release quincy, version 99.1.0");
}

TEST_F(LoaderTest, RefusesAHostThatLacksASymbol) {
  expect_refusal(run_fake_host(TANDEM_CEPH_RELEASE, "tandemstore"), "undefined symbol: ");
}

TEST_F(LoaderTest, RefusesReorderedVirtualFunctions) {
  expect_refusal(mkfs_with_damage("slots"), "of the vtable for MemStore is umount(), not mount()");
}

TEST_F(LoaderTest, RefusesAChangedLayout) {
  expect_refusal(mkfs_with_damage("layout"), "ghobject_t: the layout differs");
}

TEST_F(LoaderTest, RefusesMovedMembersOfCephContext) {
  expect_refusal(mkfs_with_damage("context"), "CephContext: the offset of the counters differs");
}

TEST_F(LoaderTest, RefusesAHostThatCrashesAProbe) {
  expect_refusal(mkfs_with_damage("crash"), "ghobject_t: the probe crashed");
}

TEST_F(LoaderTest, EveryLibraryAllocatesFromTheHostsHeap) {
  // Pacific links no tcmalloc, so the test brings an allocator that is not libc's.
  ASSERT_TRUE(
      run("LD_BIND_NOW=1 LD_DEBUG=bindings " + tool("--op mkfs"), LOADER ":libtcmalloc.so.4"));
  const std::regex allocates(
      R"(binding file (\S+) .* to (\S+) .* `((?:m|c|re|p?v|aligned_)alloc|(?:posix_)?memalign|)"
      R"(free|malloc_usable_size)')");
  std::map<std::string, std::set<std::string>> providers;  // By the file that calls them.
  std::istringstream lines(output);
  std::smatch found;
  for (std::string line; std::getline(lines, line);) {
    if (line.find("`_Z") != std::string::npos || !std::regex_search(line, found, allocates))
      continue;
    const auto name = [&](int part) {
      const std::string file = std::filesystem::path(found.str(part)).filename();
      return file.substr(0, file.find('.'));
    };
    providers[name(1)].insert(name(2));
  }
  EXPECT_THAT(providers["librocksdb"], ElementsAre("libtandemstore"));
  EXPECT_THAT(providers["libtandem_loader"], ElementsAre("libtcmalloc"));
  for (const auto& [file, used] : providers) EXPECT_THAT(used, Not(Contains("libc"))) << file;
}

TEST_F(LoaderTest, NeedsNoMemoryThatIsWritableAndExecutable) {
  constexpr int kSetMdwe = 65;
  constexpr int kGetMdwe = 66;
  if (prctl(kGetMdwe, 0, 0, 0, 0) < 0) GTEST_SKIP() << "kernels before 6.3 cannot forbid it";
  // The setting cannot be taken back, so a child takes it on. The check calls the host's create.
  EXPECT_EXIT(_exit(prctl(kSetMdwe, 1, 0, 0, 0) == 0 && run(tool("--op mkfs")) ? 0 : 1),
              testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace tandem::glue
