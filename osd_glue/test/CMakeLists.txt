find_program(OBJECTSTORE_TOOL ceph-objectstore-tool REQUIRED)
find_file(CEPH_COMMON_LIBRARY libceph-common.so.2 REQUIRED
  PATHS /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/ceph)

# The adapter without the loader. Ceph's common library stands in for the host.
tandem_test(adapter_test
  SOURCES adapter_lifecycle_test.cc adapter_test.cc fill_brake_test.cc
    ../${CEPH_RELEASE}/adapter_test.cc
  LIBRARIES tandem_adapter ${CEPH_COMMON_LIBRARY})

# The loader and the ABI check, in Ceph's own tool and in hosts that differ from it.
add_executable(fake_host fake_host.cc)
target_link_libraries(fake_host PRIVATE tandem_release)
set_target_properties(fake_host PROPERTIES ENABLE_EXPORTS ON CXX_VISIBILITY_PRESET default)
add_library(abi_damage MODULE abi_damage.cc)
set_target_properties(abi_damage PROPERTIES CXX_VISIBILITY_PRESET default)

tandem_test(loader_test SOURCES loader_test.cc LIBRARIES fmt::fmt tandem_release)
add_dependencies(loader_test tandem_loader fake_host abi_damage)
target_compile_definitions(loader_test PRIVATE
  LOADER="$<TARGET_FILE:tandem_loader>"
  FAKE_HOST="$<TARGET_FILE:fake_host>"
  ABI_DAMAGE="$<TARGET_FILE:abi_damage>"
  OBJECTSTORE_TOOL="${OBJECTSTORE_TOOL}")

# The other releases cannot run here, but the compiler and clang-tidy should see them.
foreach(release IN LISTS CEPH_RELEASES)
  if(NOT release STREQUAL CEPH_RELEASE)
    add_library(other_${release} OBJECT
      ../adapter/translator.cc ../${release}/adapter_test.cc ../${release}/probes.cc)
    target_link_libraries(other_${release} PRIVATE tandem_${release} tandem_objectstore GTest::gmock)
    target_compile_options(other_${release} PRIVATE -O0)
  endif()
endforeach()

set_tests_properties(adapter_test loader_test PROPERTIES LABELS glue)
