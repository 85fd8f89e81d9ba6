#include "osd_glue/abi_check/abi_check.h"
#include "osd_glue/abi_check/vtable.h"

namespace tandem::glue {

// Pure virtual slots have no names, so each interface is read through a class that implements it.
void probe_vtables(CephContext* /*context*/) {
  Signatures store = {"get_cur_stats()"};
  ObjectStore::list_slots(store);
  expect_slots("_ZTV8MemStore", SlotMatch::all, store);
  // clang-format off
  expect_slots("_ZTVN8MemStore10CollectionE", SlotMatch::all, {
      "~*",
      "~*",
      "flush()",
      "flush_commit(Context*)",
  });
  expect_slots("_ZTV11C_SaferCond", SlotMatch::all, {
      "finish(int)",
      "sync_finish(int)",
      "~*",
      "~*",
      "complete(int)",
      "sync_complete(int)",
  });
  expect_slots("_ZTVN4ceph7logging12MutableEntryE", SlotMatch::all, {
      "~*",
      "~*",
      "strv() const",
      "size() const",
  });
  Signatures formatter = {
      "~*",
      "~*",
      "enable_line_break()",
      "flush(ostream&)",
      "reset()",
      "set_status(int, char const*)",
      "output_header()",
      "output_footer()",
      "open_array_section(string_view)",
      "open_array_section_in_ns(string_view, char const*)",
      "open_object_section(string_view)",
      "open_object_section_in_ns(string_view, char const*)",
      "close_section()",
  };
  // clang-format on
  formatter.insert(formatter.end(), std::begin(ceph::Formatter::kSignatures),
                   std::end(ceph::Formatter::kSignatures));
  expect_slots("_ZTVN4ceph13JSONFormatterE", SlotMatch::leading, formatter);
  expect_slots("_ZTV8HelpHook", SlotMatch::all,
               {"call(string_view, *", AdminSocketHook::kCallAsyncSignature, "~*", "~*"});
}

}  // namespace tandem::glue
