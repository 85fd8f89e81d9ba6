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

tandem_test(model_test SOURCES model_test.cc LIBRARIES tandem_model)
