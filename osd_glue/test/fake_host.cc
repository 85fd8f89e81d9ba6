// A program that exports ObjectStore::create and nothing else of Ceph.
// Usage: FAKE_RELEASE=NAME fake_host TYPE DIRECTORY

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <string>
#include <type_traits>

#include "osd_glue/release/release.h"

namespace ceph::common {
class CephContext;
}

class ObjectStore {
 public:
  using Made = std::conditional_t<TANDEM_CEPH_CREATE_RETURNS_UNIQUE_PTR,
                                  std::unique_ptr<ObjectStore>, ObjectStore*>;

  static Made create(ceph::common::CephContext* context, const std::string& type,
                     const std::string& data, const std::string& journal, unsigned flags);
};

const char* ceph_release_to_str() { return std::getenv("FAKE_RELEASE"); }
const char* ceph_version_to_str() { return "99.1.0"; }

ObjectStore::Made ObjectStore::create(ceph::common::CephContext* /*context*/,
                                      const std::string& type, const std::string& data,
                                      const std::string& journal, unsigned flags) {
  std::printf("host: %s %s %s %u\n", type.c_str(), data.c_str(), journal.c_str(), flags);
  return nullptr;
}

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  auto* volatile create = &ObjectStore::create;  // So that the call is not inlined.
  return create(nullptr, argv[1], argv[2], "journal", 7) ? 0 : 1;
}
