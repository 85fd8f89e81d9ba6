add_library(tandem_kv STATIC
  base/crc32c.cc
  base/error.cc
)
target_link_libraries(tandem_kv
  PUBLIC fmt::fmt Boost::headers Threads::Threads
  PRIVATE ${ROCKSDB_LIBRARY} ${ISAL_LIBRARY})
