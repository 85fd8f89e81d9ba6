find_package(benchmark REQUIRED)
find_library(FUSE_LIBRARY fuse3 REQUIRED)
find_library(RADOS_LIBRARY rados REQUIRED)
find_library(RBD_LIBRARY rbd REQUIRED)

add_library(tandem_disk_model STATIC disk_model.cc shingle_model.cc)
tandem_test(disk_model_test SOURCES disk_model_test.cc LIBRARIES tandem_disk_model)

add_library(tandem_fuse_file STATIC fuse_file.cc)
target_link_libraries(tandem_fuse_file PUBLIC ${FUSE_LIBRARY})

add_executable(tandem-hdd hdd_main.cc)
target_link_libraries(tandem-hdd PRIVATE tandem_disk_model tandem_fuse_file)

add_executable(tandem-rbd-file rbd_file_main.cc)
target_link_libraries(tandem-rbd-file PRIVATE tandem_fuse_file ${RBD_LIBRARY} ${RADOS_LIBRARY})

add_executable(tandem-engine-bench
  ageing_bench.cc array_bench.cc cache_bench.cc data_bench.cc full_disk_bench.cc index_bench.cc
  log_bench.cc packed_memory.cc rig.cc scale_bench.cc shingle_bench.cc)
target_link_libraries(tandem-engine-bench
  PRIVATE tandem_disk_model tandem_objectstore benchmark::benchmark_main ${ROCKSDB_LIBRARY})

set_target_properties(tandem-hdd tandem-rbd-file tandem-engine-bench
  PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
