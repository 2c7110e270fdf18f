rdbkit_library(jobs */*.cpp)
target_link_libraries(rdbkit_jobs PUBLIC rdbkit::aof PRIVATE rdbkit::net)
