add_library(tandem_model STATIC
  batch.cc
  compare.cc
  content.cc
  generator.cc
  model.cc
  pattern.cc
  shape.cc
)
target_link_libraries(tandem_model PUBLIC tandem_objectstore tandem_sim)
# GCC 16 warns falsely where a vector of one element is compared and destroyed.
target_compile_options(tandem_model PRIVATE -Wno-free-nonheap-object)

tandem_test(model_test SOURCES model_test.cc LIBRARIES tandem_model)
