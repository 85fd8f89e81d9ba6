#include <string>
#include <vector>

#include "osd_glue/abi_check/abi_check.h"
#include "osd_glue/abi_check/probe_store.h"

namespace tandem::glue {
namespace {

using ceph::os::OpCode;

void probe_paged_writes(ProbeStore& memory) {
  constexpr uint64_t kPage = ceph::os::Transaction::kPageBytes;
  const std::string page(kPage, 'p');
  TransactionWriter writer;
  writer.built.features = ceph::os::Transaction::kPagedFeatures;
  writer.add(memory.op(writer, {.code = OpCode::write, .off = kPage - 2, .len = kPage + 5}));
  writer.add(memory.op(writer, {.code = OpCode::write, .off = 2 * kPage + 3, .len = 4}));
  writer.built.pages.append(page);
  writer.built.payloads.append("abcdefghi");
  memory.queue(writer);
  ceph::bufferlist data;
  memory.store().read(memory.handle, memory.object, kPage - 2, 2 * kPage, data, 0);
  expect(data.to_str() == "ab" + page + "cdefghi", "the format of paged writes");
}

void probe_omap_visits(ProbeStore& memory) {
  TransactionWriter writer;
  writer.add(memory.op(writer, {OpCode::omap_setkeys}), {"a", "1", "b", "2", "c", "3"}, 3);
  memory.queue(writer);
  const auto walk = [&](OmapStart::Kind kind, OmapStep step) {
    std::string seen;
    const int result = memory.store().omap_iterate(memory.handle, memory.object, {"b", kind},
                                                   [&](auto key, auto value) {
                                                     seen.append(key).append(value);
                                                     return step;
                                                   });
    return seen + " gives " + std::to_string(result);
  };
  expect(walk(OmapStart::kAtKey, OmapStep::stop) == "b2 gives 1" &&
             walk(OmapStart::kAfterKey, OmapStep::next) == "c3 gives 0",
         "omap_iterate");
}

}  // namespace

void probe_release(CephContext* context) {
  ProbeStore memory(context);
  probe_paged_writes(memory);
  probe_omap_visits(memory);
}

}  // namespace tandem::glue
