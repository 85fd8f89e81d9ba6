add_library(tandem_kv STATIC
  base/crc32c.cc
  base/error.cc
  base/size.cc
  base/worker.cc
  batch.cc
  bit_tree.cc
  database.cc
  empty_ranges.cc
  file_store.cc
  file_table.cc
  key_codec.cc
  rocks_db.cc
  rocks_env.cc
  rocks_file_system.cc
  row_cache.cc
  table_reader.cc
  write_buffer.cc
)
target_link_libraries(tandem_kv
  PUBLIC fmt::fmt Boost::headers Threads::Threads
  PRIVATE ${ROCKSDB_LIBRARY} ${ISAL_LIBRARY})

tandem_test(kv_test
  SOURCES bit_tree_test.cc database_test.cc file_store_test.cc key_codec_test.cc row_cache_test.cc
  LIBRARIES tandem_kv)

add_executable(race_control EXCLUDE_FROM_ALL race_control.cc)
target_link_libraries(race_control PRIVATE ${ROCKSDB_LIBRARY} Threads::Threads)
if(TANDEM_SANITIZE STREQUAL "thread")
  add_test(NAME race_control COMMAND race_control)
  set_tests_properties(race_control PROPERTIES PASS_REGULAR_EXPRESSION "data race.*RacingHandler")
endif()
