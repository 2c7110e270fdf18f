file(GLOB programs CONFIGURE_DEPENDS *.cpp)
foreach(program IN LISTS programs)
  rdbkit_executable(${program} bench rdbkit::aof)
endforeach()

get_property(programs GLOBAL PROPERTY rdbkit_executables_in_bench)
add_custom_target(benchmarks DEPENDS ${programs})
