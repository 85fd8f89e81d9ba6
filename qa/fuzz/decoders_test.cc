#include "qa/fuzz/decoders.h"

#include <gtest/gtest.h>

namespace tandem::fuzz {
namespace {

TEST(Decoders, KeepTheirSamplesAndRefuseThemCutShort) {
  for (const Codec& codec : codecs()) {
    const std::string sample = codec.sample();
    EXPECT_EQ(codec.recode(sample), sample) << codec.name;
    EXPECT_FALSE(accepts(codec, std::string_view(sample).substr(0, sample.size() - 1)))
        << codec.name;
  }
}

// Were such a length believed, the allocation would throw or end the process.
TEST(Decoders, SurviveAHugeNumberAtEveryOffset) {
  size_t refused = 0;
  for (const Codec& codec : codecs()) {
    const std::string sample = codec.sample();
    for (size_t offset = 0; offset < sample.size(); ++offset) {
      for (const size_t length : {1, 4, 5, 8, 9}) {
        const std::string huge = std::string(length - 1, '\xff') + '\x7f';
        for (const size_t replaced : {size_t{1}, length}) {
          refused += !accepts(codec, std::string(sample).replace(offset, replaced, huge));
        }
      }
    }
  }
  EXPECT_GT(refused, 1000);
}

}  // namespace
}  // namespace tandem::fuzz
