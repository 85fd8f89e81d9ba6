// Preloaded into ceph-objectstore-tool, this makes it look like a build with another ABI, in the
// way that ABI_DAMAGE names. It replaces functions that the tool takes from libceph-common.

#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include <cstdint>
#include <cstdlib>
#include <string>
#include <string_view>
#include <utility>

namespace {

bool chosen(std::string_view damage) {
  const char* choice = std::getenv("ABI_DAMAGE");
  return choice && choice == damage;
}

template <typename Result, typename... Args>
Result call_original(const char* symbol, Args... args) {
  return reinterpret_cast<Result (*)(Args...)>(dlsym(RTLD_NEXT, symbol))(args...);
}

[[gnu::constructor]] void swap_mount_and_umount() {
  if (!chosen("slots")) return;
  void** mount = static_cast<void**>(dlsym(RTLD_DEFAULT, "_ZTV8MemStore"));
  while (*mount != dlsym(RTLD_DEFAULT, "_ZN8MemStore5mountEv")) ++mount;
  const uintptr_t page = reinterpret_cast<uintptr_t>(mount) & ~uintptr_t{4095};
  const size_t length = reinterpret_cast<uintptr_t>(mount + 2) - page;
  if (mprotect(reinterpret_cast<void*>(page), length, PROT_READ | PROT_WRITE) != 0) std::abort();
  std::swap(mount[0], mount[1]);
}

}  // namespace

const char* ceph_version_to_str() {
  return chosen("version") ? "99.2.99" : call_original<const char*>("_Z19ceph_version_to_strv");
}

struct ghobject_t {
  bool parse(const std::string& text);

  uint64_t words[18];
};

bool ghobject_t::parse(const std::string& text) {
  if (chosen("crash")) std::abort();
  const bool parsed = call_original<bool>(
      "_ZN10ghobject_t5parseERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE", this, &text);
  if (chosen("layout")) words[5] ^= 1;  // The hash in Pacific, and the snapshot later.
  return parsed;
}

namespace ceph::common {

struct CephContext {
  char* get_perfcounters_collection();
};

char* CephContext::get_perfcounters_collection() {
  // Only the check's own process, which cannot dump core, sees the change.
  const bool moved = chosen("context") && prctl(PR_GET_DUMPABLE) == 0;
  return call_original<char*>("_ZN4ceph6common11CephContext27get_perfcounters_collectionEv", this) +
         (moved ? 8 : 0);
}

}  // namespace ceph::common
