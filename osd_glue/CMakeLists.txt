# Sanitizers refuse RTLD_DEEPBIND, and the host is not built with them.
if(TANDEM_SANITIZE)
  return()
endif()

find_path(RADOS_INCLUDE_DIR rados/buffer.h REQUIRED)
include(release.cmake)

# Ceph's symbols stay undefined here: they resolve to the program that loads the library.
add_library(tandem_adapter STATIC
  adapter/adapter_collections.cc
  adapter/adapter_lifecycle.cc
  adapter/adapter_objects.cc
  adapter/adapter_properties.cc
  adapter/admin_commands.cc
  adapter/buffer_reader.cc
  adapter/collections.cc
  adapter/dispatcher.cc
  adapter/fill_brake.cc
  adapter/finisher.cc
  adapter/injected_errors.cc
  adapter/linked_devices.cc
  adapter/memory_follower.cc
  adapter/meta_files.cc
  adapter/mounted_store.cc
  adapter/names.cc
  adapter/omap_cursor.cc
  adapter/osd_log.cc
  adapter/perf_section.cc
  adapter/pool_options.cc
  adapter/read_buffers.cc
  adapter/settings.cc
  adapter/translator.cc
)
target_include_directories(tandem_adapter SYSTEM PUBLIC ${RADOS_INCLUDE_DIR})
target_compile_definitions(tandem_adapter PRIVATE TANDEM_VERSION="${PROJECT_VERSION}")
target_link_libraries(tandem_adapter PUBLIC tandem_objectstore tandem_release
  PRIVATE ${BLKID_LIBRARY})

add_library(tandemstore MODULE
  abi_check/abi_check.cc
  abi_check/probes.cc
  abi_check/vtable.cc
  abi_check/vtables.cc
  entry_point.cc
  heap.c
  ${CEPH_RELEASE}/probes.cc
)
target_link_libraries(tandemstore PRIVATE tandem_adapter)
target_link_options(tandemstore PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

set_target_properties(tandemstore PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/tandemstore)

# A loader looks for the store's library in its own directory.
function(tandem_loader name)
  set(folder ${PROJECT_SOURCE_DIR}/osd_glue/loader)
  add_library(${name} MODULE ${folder}/loader.c ${folder}/patch.c)
  target_link_libraries(${name} PRIVATE tandem_release)
  add_dependencies(${name} tandemstore)
  set_target_properties(${name} PROPERTIES C_VISIBILITY_PRESET hidden UNITY_BUILD OFF
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/tandemstore)
endfunction()
tandem_loader(tandem_loader)

if(TANDEM_TESTS)
  add_subdirectory(test)
endif()
