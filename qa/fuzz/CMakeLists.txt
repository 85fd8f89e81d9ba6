add_library(tandem_decoders STATIC decoders.cc)
target_link_libraries(tandem_decoders PUBLIC tandem_objectstore)
tandem_test(decoders_test SOURCES decoders_test.cc LIBRARIES tandem_decoders)

if(TANDEM_FUZZ)
  foreach(group head log metadata)
    add_executable(fuzz_${group} fuzzer.cc)
    target_compile_definitions(fuzz_${group} PRIVATE TANDEM_FUZZ_GROUP="${group}")
    target_link_libraries(fuzz_${group} PRIVATE tandem_decoders -fsanitize=fuzzer)
    # The seeds, which it writes into its corpus, and a fixed series of their mutations.
    file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/seeds_${group})
    add_test(NAME fuzz_${group}
      COMMAND fuzz_${group} -seed=1 -runs=20000 -malloc_limit_mb=16 -verbosity=0 seeds_${group})
    set_tests_properties(fuzz_${group} PROPERTIES LABELS engine)
  endforeach()
else()
  # Compiled all the same, so that it is checked with the rest.
  add_library(fuzzer_entry OBJECT fuzzer.cc)
  target_compile_definitions(fuzzer_entry PRIVATE TANDEM_FUZZ_GROUP="log")
endif()
