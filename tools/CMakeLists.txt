find_package(CLI11 2 REQUIRED)
find_package(nlohmann_json 3 REQUIRED)

include(report/page/Embed.cmake)
rdbkit_embed_report_page(${CMAKE_CURRENT_BINARY_DIR}/report_page.inc)

rdbkit_library(tools */*.cpp)
target_compile_definitions(rdbkit_tools PRIVATE RDBKIT_VERSION="${rdbkit_VERSION}")
if(RDBKIT_SANITIZE)
  target_compile_definitions(rdbkit_tools PRIVATE RDBKIT_SANITIZED)
endif()
target_include_directories(rdbkit_tools PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(rdbkit_tools
  PUBLIC rdbkit::jobs nlohmann_json::nlohmann_json
  PRIVATE CLI11::CLI11 Boost::headers)

file(GLOB mains CONFIGURE_DEPENDS *.cpp)
foreach(main IN LISTS mains)
  rdbkit_executable(${main} bin rdbkit::tools)
endforeach()
