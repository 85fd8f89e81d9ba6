#include "osd_glue/abi_check/abi_check.h"
#include "osd_glue/pacific/omap_iterator_probe.h"

namespace tandem::glue {

void probe_release(CephContext* /*context*/) { probe_omap_iterator(); }

}  // namespace tandem::glue
