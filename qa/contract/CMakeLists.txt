tandem_test(contract_test SHARDS 6
  SOURCES
    cache_loss_test.cc
    cache_test.cc
    clone_test.cc
    collection_test.cc
    commit_test.cc
    compression_test.cc
    damage_test.cc
    data_test.cc
    early_ack_test.cc
    field_fault_test.cc
    flash_test.cc
    fixture.cc
    flood_test.cc
    journal_test.cc
    large_omap_test.cc
    layout_test.cc
    listing_test.cc
    manual_test.cc
    member_test.cc
    metadata_test.cc
    overtaking_test.cc
    parity_test.cc
    random_test.cc
    read_error_test.cc
    refit_test.cc
    repair_test.cc
    scattered_test.cc
    shingle_test.cc
    space_test.cc
    stored_format_test.cc
    striped_test.cc
    tuning_test.cc
  LIBRARIES tandem_model)
target_compile_definitions(contract_test
  PRIVATE TANDEM_STORED_DIRECTORY="${CMAKE_CURRENT_SOURCE_DIR}/stored"
    TANDEM_DOC_DIRECTORY="${PROJECT_SOURCE_DIR}/doc")

# The files that have tests with threads, which is all that ThreadSanitizer needs to be built.
add_executable(threads_test EXCLUDE_FROM_ALL cache_test.cc fixture.cc member_test.cc random_test.cc)
target_link_libraries(threads_test PRIVATE tandem_model GTest::gmock GTest::gtest_main)
