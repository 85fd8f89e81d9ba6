# Devices and a clock for any test. They need nothing of the engine but its interfaces.
add_library(tandem_sim STATIC
  machine.cc
  sim_bands.cc sim_device.cc
)
target_link_libraries(tandem_sim PUBLIC tandem_kv)
# GCC's inline copy of a page is slow enough to take a seventh of the soak.
target_compile_options(tandem_sim PRIVATE -fno-builtin-memcpy -fno-builtin-memset)

tandem_test(machine_test SOURCES machine_test.cc LIBRARIES tandem_sim)

add_executable(tandem-sim
  client.cc
  history.cc
  injector.cc
  losses.cc
  main.cc
  outage.cc
  simulation.cc
)
target_link_libraries(tandem-sim PRIVATE tandem_model)
set_target_properties(tandem-sim PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

if(TANDEM_SANITIZE)
  add_test(NAME sim_power_cuts COMMAND tandem-sim --seed 1 --power-cuts 300)
else()
  add_test(NAME sim_power_cuts COMMAND tandem-sim --seed 1 --power-cuts 2000)
endif()
add_test(NAME sim_determinism COMMAND tandem-sim --seed 1001 --seeds 6 --twice)
add_test(NAME sim_losses COMMAND tandem-sim --losses)
set_tests_properties(sim_power_cuts sim_determinism PROPERTIES LABELS engine)
