# For the scripts' builds, as CMAKE_TOOLCHAIN_FILE: compiles a message library as one file, so that ROS's
# headers are read once. The other libraries' generated files clash with each other.
function(opmatsp_join_sources)
  get_directory_property(targets BUILDSYSTEM_TARGETS)
  list(FILTER targets INCLUDE REGEX "__rosidl_(typesupport_(c|cpp|fastrtps_c|fastrtps_cpp))$")
  if(targets)
    set_target_properties(${targets} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endfunction()
cmake_language(DEFER CALL opmatsp_join_sources)
