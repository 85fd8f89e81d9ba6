#include <fmt/core.h>

#include <fstream>

#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

TEST_P(Contract, ManualListsEveryCounterAndNoOther) {
  std::ifstream manual(TANDEM_DOC_DIRECTORY "/counters.md");
  std::vector<std::string> listed;
  for (std::string line; std::getline(manual, line);) {
    if (line.starts_with("| `")) listed.push_back(line);
  }
  std::vector<std::string> rows;
  for (const Metric& metric : store_->metrics()) {
    rows.push_back(fmt::format("| `{}` | {} |", metric.name, metric.description));
  }
  EXPECT_EQ(listed, rows);
}

}  // namespace
}  // namespace tandem::contract
