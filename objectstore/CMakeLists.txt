add_library(tandem_objectstore STATIC
  object_id.cc
  transaction.cc
)
target_link_libraries(tandem_objectstore PUBLIC tandem_kv PRIVATE ${URING_LIBRARY})
