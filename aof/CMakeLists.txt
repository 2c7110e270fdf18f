rdbkit_library(aof */*.cpp)
target_link_libraries(rdbkit_aof PUBLIC rdbkit::rdb)
