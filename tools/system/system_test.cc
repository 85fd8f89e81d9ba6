#include <gmock/gmock.h>

#include <cstdlib>

#include "kv/base/error.h"
#include "kv/base/size.h"
#include "kv/base/units.h"
#include "tools/system/files.h"
#include "tools/system/process.h"
#include "tools/system/rollback.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(Size, UnitsArePowersOf1024) {
  EXPECT_EQ(parse_size("4097"), 4097);
  EXPECT_EQ(parse_size("512B"), 512);
  EXPECT_EQ(parse_size("64K"), 64 * kKiB);
  EXPECT_EQ(parse_size("64M"), 64 * kMiB);
  EXPECT_EQ(parse_size("10GiB"), 10 * kGiB);
  EXPECT_EQ(parse_size("2T"), 2048 * kGiB);
}

TEST(Size, AnythingElseIsRefused) {
  for (const char* text : {"", "M", "-1", "1.5G", "64MB", "64 M", "0x10"}) {
    EXPECT_THAT([&] { parse_size(text); }, ThrowsMessage<Error>(HasSubstr("not a size"))) << text;
  }
  for (const char* text : {"16777216T", "99999999999999999999"}) {
    EXPECT_THAT([&] { parse_size(text); }, ThrowsMessage<Error>(HasSubstr("too large"))) << text;
  }
}

TEST(Size, IsNeverShownLargerThanItIs) {
  EXPECT_EQ(format_size(0), "0 B");
  EXPECT_EQ(format_size(256 * kMiB), "256 MiB");
  EXPECT_EQ(format_size(256 * kMiB - 1), "255.9 MiB");
}

TEST(Process, ReturnsOutputAndPassesTheEnvironment) {
  EXPECT_EQ(run({{"sh", "-c", "echo $WORD $PWD; echo noise >&2"}, {{"WORD", "a"}}, "/"}), "a /\n");
}

TEST(Process, FailureQuotesStandardError) {
  const Program failing{{"sh", "-c", "echo why >&2; exit 3"}};
  EXPECT_THAT([&] { run(failing); }, ThrowsMessage<Error>("sh failed with status 3:\nwhy"));
  EXPECT_THAT([] { run({{"/no/program"}}); }, ThrowsMessage<Error>(HasSubstr("cannot run")));
}

TEST(Rollback, UndoesLastFirstAndGoesOnAfterAFailure) {
  std::string order;
  {
    Rollback rollback;
    rollback.add("a", [&] { order += 'a'; });
    rollback.add("undo on purpose", [] { throw Error(EIO, "failed"); });
    rollback.add("c", [&] { order += 'c'; });
  }
  EXPECT_EQ(order, "ca");
}

TEST(Rollback, RemovesOnlyTheDirectoriesThatItMade) {
  std::string root = testing::TempDir() + "rollback.XXXXXX";
  ASSERT_NE(mkdtemp(root.data()), nullptr);
  {
    Rollback rollback;
    rollback.make_directory(root + "/a/b/c/");
    create_file(root + "/a/b/c/file", "x");
  }
  EXPECT_TRUE(fs::is_empty(root));
  {
    Rollback rollback;
    rollback.make_directory(root);
    create_file(root + "/file", "x");
  }
  EXPECT_TRUE(fs::is_empty(root));

  create_file(root + "/precious", "x");
  EXPECT_THROW(Rollback().make_directory(root), Error);
  EXPECT_EQ(read_file(root + "/precious"), "x");
  fs::remove_all(root);
}

}  // namespace
}  // namespace tandem::tools
