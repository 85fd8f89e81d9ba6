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
  EXPECT_THAT(refusal("osd tree", R"({"nodes": [{"id": 1, "name": "a", "type": 2}]})"),
              EndsWith("nodes[0].type is of type number, not string"));
  EXPECT_THAT(
      refusal("osd tree", R"({"nodes": [{"id": 1, "name": "", "type": "", "children": 1}]})"),
      EndsWith("nodes[0].children is of type number, not array"));
}

TEST(Replies, WhatIsNotReadMayBeAnything) {
  EXPECT_EQ(parse_reply("osd new", R"({"osdid": 4, "more": []})").at("osdid"), 4);
  EXPECT_TRUE(parse_reply("osd crush link", "").is_null());
  EXPECT_TRUE(parse_reply("osd crush link", "linked").is_null());
}

}  // namespace
}  // namespace tandem::tools
