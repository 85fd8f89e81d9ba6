#include "osd_glue/test/adapter_fixture.h"

namespace tandem::glue {
namespace {

TEST_F(AdapterTest, ReefsOwnSlotsAnswer) {
  add(a, {OpCode::touch});
  add(a, {OpCode::omap_setkeys}, {"key", "value"}, 1);
  queue();
  EXPECT_EQ(store.get_omap_iterator(pg, a)->key(), "key");
  EXPECT_EQ(store.compact(), 0);
  ASSERT_EQ(store.umount(), 0);
  store.refresh_perf_counters();  // The OSD's timer may fire with no store mounted.
  EXPECT_EQ(store.compact(), -ENODEV);
}

}  // namespace
}  // namespace tandem::glue
