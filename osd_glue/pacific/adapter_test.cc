#include "osd_glue/test/adapter_fixture.h"

namespace tandem::glue {
namespace {

TEST_F(AdapterTest, OmapIteratorSeeksAndSteps) {
  EXPECT_EQ(store.get_omap_iterator(pg, a), nullptr);
  add(a, {OpCode::touch});
  add(a, {OpCode::omap_setkeys}, {"k1", "v1", "k2", "v2"}, 2);
  queue();
  const auto iterator = store.get_omap_iterator(pg, a);
  iterator->upper_bound("k1");
  EXPECT_EQ(iterator->key(), "k2");
  iterator->next();
  EXPECT_FALSE(iterator->valid());
  iterator->lower_bound("k2");
  EXPECT_EQ(iterator->value().to_str(), "v2");
  iterator->seek_to_first();
  EXPECT_EQ(iterator->key(), "k1");
}

}  // namespace
}  // namespace tandem::glue
