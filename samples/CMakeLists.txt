file(GLOB programs CONFIGURE_DEPENDS *.cpp)
foreach(program IN LISTS programs)
  rdbkit_executable(${program} samples rdbkit::jobs)
endforeach()
