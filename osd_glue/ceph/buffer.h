#pragma once

#include <concepts>

// Ceph's one public header that the store needs was written for C++17. In C++20 its comparison
// of a const with a mutable iterator is ambiguous to Clang, unless this better match comes first.
namespace ceph::buffer {
inline namespace v15_2_0 {

class ptr_node;

template <typename Const, typename Mutable>
  requires std::same_as<typename Const::value_type, const ptr_node> &&
           std::same_as<typename Mutable::value_type, ptr_node>
bool operator==(const Const& left, const Mutable& right) {
  return left.operator->() == right.operator->();
}

}  // namespace v15_2_0
}  // namespace ceph::buffer

#include <rados/buffer.h>
