add_subdirectory(contract)
add_subdirectory(fuzz)
add_subdirectory(model)
add_subdirectory(sim)
