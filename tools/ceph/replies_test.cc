#include "tools/ceph/replies.h"

#include <gmock/gmock.h>

#include "kv/base/error.h"

namespace tandem::tools {
namespace {

TEST(Replies, EachOddOneGivesItsCause) {
  const auto refusal = [](const char* command, const char* reply) -> std::string {
    try {
      return parse_reply(command, reply).dump();
    } catch (const Error& error) {
      return error.what();
    }
  };
  using testing::EndsWith;
  EXPECT_EQ(refusal("balancer status", "\n"),
            "cannot use the reply to 'balancer status': it is empty");
  EXPECT_THAT(refusal("balancer status", "busy"), EndsWith("it is not JSON: busy"));
  EXPECT_THAT(refusal("balancer status", "null"), EndsWith("it is of type null, not object"));
  EXPECT_THAT(refusal("balancer status", R"({"active": true})"), EndsWith("it lacks mode"));
  EXPECT_THAT(refusal("osd df", R"({"nodes": [{"id": 1, "kb": "2", "kb_avail": 1}]})"),
              EndsWith("nodes[0].kb is of type string, not number"));
  EXPECT_THAT(refusal("osd pool get-quota", R"({"quota_max_bytes": 0, "current_num_bytes": []})"),
              EndsWith("current_num_bytes is of type array, not number"));
}

TEST(Replies, WhatIsNotReadMayBeAnything) {
  EXPECT_EQ(parse_reply("osd new", R"({"osdid": 4, "more": []})").at("osdid"), 4);
  EXPECT_TRUE(parse_reply("osd crush link", "").is_null());
  EXPECT_TRUE(parse_reply("osd crush link", "linked").is_null());
}

}  // namespace
}  // namespace tandem::tools
