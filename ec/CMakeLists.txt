add_library(tandem_ec STATIC
  codec.cc
  repair_plan.cc
)
# Jerasure's headers include each other without their folder.
target_include_directories(tandem_ec SYSTEM PUBLIC ${JERASURE_INCLUDE_DIR})
target_link_libraries(tandem_ec PUBLIC ${JERASURE_LIBRARY} PRIVATE ${ISAL_LIBRARY})

tandem_test(ec_test SOURCES ec_test.cc LIBRARIES tandem_ec)
