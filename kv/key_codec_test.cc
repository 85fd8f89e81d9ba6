#include "kv/key_codec.h"

#include <gtest/gtest.h>

#include <set>

#include "kv/base/crc32c.h"

namespace tandem::kv {
namespace {

TEST(KeyCodec, StringsKeepTheirOrderWhateverFollows) {
  std::set<std::string> texts{""};
  for (int length = 0; length < 3; ++length) {
    for (const std::string& text : std::set(texts)) {
      for (const char byte : {'\0', '\1', '\2', 'a', '\x80', '\xff'}) texts.insert(text + byte);
    }
  }
  std::string previous;
  for (const std::string& text : texts) {
    std::string key;
    append_string(key, text);
    EXPECT_LT(previous, key);
    previous = key + "\xff\xff\xff";
    Decoder in(previous, "a key");
    EXPECT_EQ(take_string(in), text);
    EXPECT_EQ(in.rest(), "\xff\xff\xff");
  }
}

TEST(KeyCodec, AfterPrefixCarries) { EXPECT_EQ(after_prefix("a\xff\xff"), "b"); }

TEST(Codec, DamagedLengthsAreErrors) {
  EXPECT_THROW(Decoder("\xff\xff\xff\x7f", "a list").count(), Error);
  EXPECT_THROW(Decoder("\x05zzzz", "a string").string(), Error);
  EXPECT_THROW(Decoder(std::string(11, '\x80'), "a number").varint(), Error);
}

TEST(Crc32c, MatchesTheCheckValueAndChains) {
  EXPECT_EQ(crc32c("123456789"), 0xe3069283);
  EXPECT_EQ(crc32c("6789", crc32c("12345")), 0xe3069283);
}

}  // namespace
}  // namespace tandem::kv
