# Sanitizers refuse RTLD_DEEPBIND, and the host is not built with them.
if(TANDEM_SANITIZE)
  return()
endif()

find_path(RADOS_INCLUDE_DIR rados/buffer.h REQUIRED)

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
  adapter/meta_files.cc
  adapter/mounted_store.cc
  adapter/names.cc
  adapter/omap_iterator.cc
  adapter/osd_log.cc
  adapter/perf_section.cc
  adapter/read_buffers.cc
  adapter/settings.cc
  adapter/translator.cc
)
target_include_directories(tandem_adapter SYSTEM PUBLIC ${RADOS_INCLUDE_DIR})
target_compile_definitions(tandem_adapter PRIVATE TANDEM_VERSION="${PROJECT_VERSION}")
target_link_libraries(tandem_adapter PUBLIC tandem_objectstore PRIVATE ${BLKID_LIBRARY})

add_library(tandemstore MODULE
  abi_check/abi_check.cc
  abi_check/vtable.cc
  entry_point.cc
  pacific/probes.cc
  pacific/vtables.cc
)
target_link_libraries(tandemstore PRIVATE tandem_adapter)
target_link_options(tandemstore PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

add_library(tandem_loader MODULE loader/loader.c)
add_dependencies(tandem_loader tandemstore)

set_target_properties(tandemstore tandem_loader PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/tandemstore)

if(TANDEM_TESTS)
  add_subdirectory(test)
endif()
