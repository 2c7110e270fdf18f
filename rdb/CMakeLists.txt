rdbkit_library(rdb */*.cpp)
target_link_libraries(rdbkit_rdb PUBLIC rdbkit::core)
