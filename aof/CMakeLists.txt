rdbkit_library(aof */*.cpp)
target_link_libraries(rdbkit_aof PUBLIC rdbkit::rdb)
# Only headers, which no installed one includes.
find_package(nlohmann_json 3 REQUIRED)
target_link_libraries(rdbkit_aof PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
