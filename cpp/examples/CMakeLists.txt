cmake_minimum_required(VERSION 3.20...4.0)
project(risk_loop LANGUAGES CXX)

set(HESTONCORE_SOURCE "" CACHE PATH "A checkout to build in place, instead of an installed copy")
if(HESTONCORE_SOURCE)
  add_subdirectory(${HESTONCORE_SOURCE} hestoncore)
else()
  find_package(hestoncore REQUIRED)
endif()

foreach(name risk_loop book_loop option_table)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE hestoncore::core)
endforeach()

enable_testing()
add_test(NAME risk_loop COMMAND risk_loop tracker.txt prices.txt WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
# The value at risk is a few percent, after the gap too, and far more on the eve of the earnings.
set_tests_properties(risk_loop PROPERTIES PASS_REGULAR_EXPRESSION
  "\n99.1,0.[0-9]+,0.0[2-3][0-9.,]+\n99.6,0.[0-9]+,0.0[6-9][0-9.,]+\n95.2,0.[0-9]+,0.0[2-4]")
add_test(NAME book_loop COMMAND book_loop book.txt positions.txt closes.txt WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
# A million in shares risks tens of thousands, and more than the bonds do.
set_tests_properties(book_loop PROPERTIES PASS_REGULAR_EXPRESSION "\n[2-6][0-9][0-9][0-9][0-9]\\.[0-9.,]+,shares")
add_test(NAME option_table COMMAND option_table)
# The put at the money has a delta near -0.4, and its American price implies about 22%.
set_tests_properties(option_table PROPERTIES PASS_REGULAR_EXPRESSION "\n100,[45]\\.[0-9]+,-0\\.3[0-9]+,5\\.[0-9]+,0\\.2[12]")
