# Devices and a clock for any test. They need nothing of the engine but its interfaces.
add_library(tandem_sim STATIC
  machine.cc
  sim_device.cc
)
target_link_libraries(tandem_sim PUBLIC tandem_kv)

tandem_test(machine_test SOURCES machine_test.cc LIBRARIES tandem_sim)
