#pragma once

#include <optional>

#include "tools/ceph/connection.h"

// A new OSD's entry at the monitors.
namespace tandem::tools {

// Throws unless the id is that of a destroyed OSD, or of none. Returns whether it is the first.
bool check_id_is_free(Connection& cluster, int id);

// `secrets` is the input of `ceph osd new`. Returns the id.
int register_osd(Connection& cluster, const std::string& uuid, std::optional<int> id,
                 const Json& secrets);
// Goes by the uuid, since an `osd new` whose answer was lost may still have taken an id. One that
// has taken the place of a destroyed OSD leaves that place, with its weight.
void unregister_osd(Connection& cluster, const std::string& uuid, bool was_destroyed);

}  // namespace tandem::tools
