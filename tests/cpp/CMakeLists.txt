foreach(name primitives resampling filters estimators risk continuous pricing book)
  add_executable(test_${name} test_${name}.cpp)
  target_link_libraries(test_${name} PRIVATE hestoncore::core)
  target_include_directories(test_${name} PRIVATE ${hestoncore_private_includes})
  # An instruction set that the machine lacks is reported as skipped.
  foreach(isa baseline avx2 avx512)
    add_test(NAME ${name}.${isa} COMMAND test_${name} ${isa})
    set_tests_properties(${name}.${isa} PROPERTIES
      ENVIRONMENT HESTONCORE_ISA=${isa} SKIP_RETURN_CODE 77)
  endforeach()
endforeach()
target_link_libraries(test_risk PRIVATE Threads::Threads)

# Built here so that the warnings and the linters cover them.
foreach(source cpp/examples/risk_loop.cpp cpp/examples/book_loop.cpp cpp/examples/option_table.cpp
    bench/update_latency.cpp)
  cmake_path(GET source STEM name)
  add_executable(${name} ${PROJECT_SOURCE_DIR}/${source})
  target_link_libraries(${name} PRIVATE hestoncore::core)
endforeach()
