add_subdirectory(contract)
add_subdirectory(model)
add_subdirectory(sim)
