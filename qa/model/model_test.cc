#include "qa/model/model.h"

#include <gtest/gtest.h>

#include <set>

#include "qa/model/generator.h"
#include "qa/model/pattern.h"

namespace tandem::model {
namespace {

TEST(Pattern, NamesItsWriteFromAnyOffset) {
  const std::string bytes = pattern(17, 9000);
  EXPECT_EQ(describe_bytes(bytes), "byte 0 of write 17");
  EXPECT_EQ(describe_bytes(bytes.substr(4099)), "byte 4099 of write 17");
  EXPECT_EQ(describe_bytes(std::string(100, '\0')), "zeros");
  EXPECT_EQ(describe_bytes("AB"), "bytes 41 42");
}

TEST(Content, BehavesLikeAString) {
  sim::Random random(1);
  Content content;
  std::string plain;
  const auto put = [&](uint64_t offset, const std::string& bytes) {
    if (bytes.empty()) return;
    plain.resize(std::max(plain.size(), offset + bytes.size()));
    plain.replace(offset, bytes.size(), bytes);
  };
  for (uint32_t i = 1; i < 5000; ++i) {
    const uint64_t offset = random.below(300);
    const uint64_t length = random.below(60);
    const uint64_t roll = random.below(10);
    if (roll < 5) {
      content.write(offset, pattern(i, length));
      put(offset, pattern(i, length));
    } else if (roll < 7) {
      content.zero({offset, length});
      put(offset, std::string(length, '\0'));
    } else if (roll < 8) {
      content.truncate(offset);
      plain.resize(offset);
    } else if (length <= plain.size()) {
      const uint64_t from = random.between(0, plain.size() - length);
      content.copy(content, {from, length}, offset);
      put(offset, plain.substr(from, length));
    }
    ASSERT_EQ(content.read({0, 1000}), plain);
    ASSERT_TRUE(content.matches(0, plain));
    if (plain.empty()) continue;
    std::string wrong = plain;
    random.pick(wrong) ^= 1;
    ASSERT_FALSE(content.matches(0, wrong));
  }
}

TEST(Model, CopyAndFailedTransactionLeaveItAlone) {
  const ObjectId a{.name = "a"};
  Model model;
  model.apply(Batch().make_collection(0).write(a, 0, "old").transaction());
  Model copy = model;
  copy.apply(Batch().write(a, 0, "new").transaction());
  EXPECT_THROW(model.apply(Batch().remove(a).set_attr(a, "x", "y").transaction()), Error);
  EXPECT_EQ(model.find(a)->content.read({0, 9}), "old");
  EXPECT_EQ(copy.find(a)->content.read({0, 9}), "new");
}

TEST(Generator, ReachesEveryOpAndEveryError) {
  Generator generator(1, {.large_percent = 1});
  Model model;
  std::set<size_t> ops;
  std::set<int> errors;
  for (int i = 0; i < 5000; ++i) {
    Proposal proposal = generator.next(model);
    errors.insert(proposal.error);
    if (proposal.error != 0) continue;
    for (const Op& op : proposal.batch.transaction().ops) ops.insert(op.index());
    model = std::move(proposal.after);
    for (const auto& [name, object] : model.objects()) ASSERT_TRUE(model.owner(name));
  }
  EXPECT_EQ(ops.size(), std::variant_size_v<Op>);
  EXPECT_EQ(errors, (std::set{0, ENOENT, EEXIST, EINVAL, EFBIG, ENOTEMPTY}));
}

}  // namespace
}  // namespace tandem::model
