#include "osd_glue/abi_check/vtable.h"

#include <cxxabi.h>
#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <cstdlib>
#include <span>
#include <string>
#include <utility>

#include "kv/base/error.h"

namespace tandem::glue {
namespace {

// A vtable symbol starts with the offset to the top and the type information.
constexpr size_t kHeaderWords = 2;

std::string demangle(const char* symbol) {
  char* text = abi::__cxa_demangle(symbol, nullptr, nullptr, nullptr);
  std::string result = text ? text : symbol;
  std::free(text);
  return result;
}

std::span<void* const> slots_of(const char* symbol) {
  void* address = dlsym(dlopen(nullptr, RTLD_LAZY), symbol);
  Dl_info info;
  void* entry = nullptr;
  if (!address || !dladdr1(address, &info, &entry, RTLD_DL_SYMENT) || !entry) {
    throw Error(ENOEXEC, "the {} is not exported", demangle(symbol));
  }
  const size_t words = static_cast<const ElfW(Sym)*>(entry)->st_size / sizeof(void*);
  return std::span(static_cast<void* const*>(address), words).subspan(kHeaderWords);
}

// Removes each template argument that begins with `start`, which ends in '<'.
void erase_arguments(std::string& text, std::string_view start) {
  for (size_t at = text.find(start); at != std::string::npos; at = text.find(start, at)) {
    size_t end = at + start.size();
    for (int depth = 1; depth > 0 && end < text.size(); ++end) {
      depth += (text[end] == '<') - (text[end] == '>');
    }
    text.erase(at, end - at);
  }
}

std::string signature_of(void* function) {
  Dl_info info;
  if (!dladdr(function, &info) || info.dli_saddr != function) return "a function without a name";
  std::string text = demangle(info.dli_sname);
  for (const char* start : {", std::allocator<", ", std::char_traits<", ", std::less<"}) {
    erase_arguments(text, start);
  }
  static constexpr std::pair<std::string_view, std::string_view> kShortForms[] = {
      {" >", ">"},
      {"[abi:cxx11]", ""},
      {"std::__cxx11::basic_string<char>", "string"},
      {"std::basic_string_view<char>", "string_view"},
      {"std::", ""},
      {"ceph::buffer::v15_2_0::", "buffer"},
      {"boost::intrusive_ptr<ObjectStore::CollectionImpl>", "Handle"},
      {"unsigned long", "u64"},
      {"unsigned int", "u32"},
      {"interval_set<u64, map, true>", "interval_set<u64, map>"},
  };
  for (const auto& [from, to] : kShortForms) {
    for (size_t at = text.find(from); at != std::string::npos; at = text.find(from)) {
      text.replace(at, from.size(), to);
    }
  }
  // Whether the class overrides a function or inherits it makes no difference to the slot.
  const size_t scope = text.rfind("::", text.find('('));
  return scope == std::string::npos ? text : text.substr(scope + 2);
}

bool matches(std::string_view found, std::string_view expected) {
  const size_t before = std::min(expected.find(" *"), expected.find("~*"));
  if (before == std::string_view::npos) return found == expected;
  return found.starts_with(expected.substr(0, before + 1)) &&
         found.ends_with(expected.substr(before + 2));
}

}  // namespace

void expect_slots(const char* symbol, SlotMatch match, const Signatures& signatures) {
  const std::span slots = slots_of(symbol);
  size_t index = 0;
  for (const std::string_view expected : signatures) {
    const std::string found = index < slots.size() ? signature_of(slots[index]) : "missing";
    if (!matches(found, expected)) {
      throw Error(ENOEXEC, "slot {} of the {} is {}, not {}", index, demangle(symbol), found,
                  expected);
    }
    ++index;
  }
  if (match == SlotMatch::all && index < slots.size()) {
    throw Error(ENOEXEC, "the {} has the unknown slot {}, {}", demangle(symbol), index,
                signature_of(slots[index]));
  }
}

bool has_vtable(const void* object, const char* symbol) {
  return *static_cast<void* const* const*>(object) == slots_of(symbol).data();
}

}  // namespace tandem::glue
