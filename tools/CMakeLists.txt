find_package(Boost 1.74 REQUIRED CONFIG COMPONENTS program_options)
find_package(nlohmann_json 3 REQUIRED)
find_library(RADOS_LIBRARY rados REQUIRED)
find_library(RBD_LIBRARY rbd REQUIRED)

add_library(tandem_system STATIC
  system/files.cc
  system/interrupt.cc
  system/process.cc
  system/rollback.cc
)
target_link_libraries(tandem_system PUBLIC tandem_kv)

add_executable(tandem
  ceph/connection.cc
  ceph/image.cc
  ceph/keyring.cc
  ceph/plugin.cc
  ceph/replies.cc
  cluster/configuration.cc
  cluster/daemon.cc
  cluster/local_cluster.cc
  cluster/pool_state.cc
  cluster/ports.cc
  commands/activate.cc
  commands/arguments.cc
  commands/batch.cc
  commands/cache.cc
  commands/check.cc
  commands/cluster.cc
  commands/demo.cc
  commands/list.cc
  commands/pool.cc
  commands/prepare.cc
  commands/refit.cc
  commands/replace.cc
  commands/run.cc
  commands/settings.cc
  commands/status.cc
  commands/zap.cc
  main.cc
  osd/blank_device.cc
  osd/device_probes.cc
  osd/directory.cc
  osd/encryption.cc
  osd/inventory.cc
  osd/journal_slots.cc
  osd/osd.cc
  osd/prepare.cc
  osd/registration.cc
  osd/replace.cc
  osd/service.cc
  pool/audit.cc
  pool/cluster_maps.cc
  pool/crush_encoding.cc
  pool/crush_map.cc
  pool/evening.cc
  pool/hybrid_pool.cc
  pool/hybrid_rule.cc
  pool/keeper.cc
  pool/manager.cc
  pool/quota.cc
  pool/roles.cc
  pool/second_parents.cc
  pool/topology.cc
)
target_link_libraries(tandem PRIVATE
  tandem_system tandem_objectstore Boost::program_options nlohmann_json::nlohmann_json
  ${RADOS_LIBRARY} ${RBD_LIBRARY})
target_compile_definitions(tandem PRIVATE TANDEM_VERSION="${PROJECT_VERSION}")
set_target_properties(tandem PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
add_dependencies(tandem tandem_loader)

tandem_test(tools_system_test SOURCES system/system_test.cc LIBRARIES tandem_system)
tandem_test(tools_replies_test SOURCES ceph/replies.cc ceph/replies_test.cc
  LIBRARIES tandem_kv nlohmann_json::nlohmann_json)

add_subdirectory(manager)
add_subdirectory(package)
