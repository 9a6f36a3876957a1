cmake_minimum_required(VERSION 3.16)
project(opmatsp_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# The generator has already claimed the Python package's name, so ament_python_install_package would
# fail. Our modules go in beside the generated ones, and our __init__.py replaces the generator's empty one.
ament_get_python_install_dir(python_dir)
if(NOT AMENT_CMAKE_SYMLINK_INSTALL)
  # CMake would keep the empty file if the two happened to have the same time stamp.
  install(CODE
    "file(REMOVE \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_dir}/${PROJECT_NAME}/__init__.py\")")
endif()
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${python_dir}"
  PATTERN "*.pyc" EXCLUDE PATTERN "*.nbc" EXCLUDE PATTERN "*.nbi" EXCLUDE)

# rosdep has no numba or highspy that is new enough, so the nodes get a virtual environment in the install.
option(OPMATSP_LIBRARIES "Install the Python libraries of the nodes with pip" ON)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
set(python_version ${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR})
set(environment opt/${PROJECT_NAME})
if(OPMATSP_LIBRARIES)
  install(CODE "
    message(STATUS \"Installing the Python libraries\")
    execute_process(COMMAND \"${Python3_EXECUTABLE}\" -B \"${PROJECT_SOURCE_DIR}/scripts/install_libraries.py\"
      \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${environment}\")")
endif()

function(install_executable name module destination)
  file(RELATIVE_PATH python /${destination} /${environment}/bin/python)
  configure_file(scripts/executable.py.in executables/${name} @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/executables/${name}" DESTINATION "${destination}")
endfunction()

foreach(node allocator driver mock_fleet scenario solver vda5050 web)
  install_executable(${node} ${PROJECT_NAME}.nodes.${node} lib/${PROJECT_NAME})
endforeach()
install_executable(opmatsp ${PROJECT_NAME} bin)

install(DIRECTORY config examples launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  configure_file(scripts/test-python.in test-python @ONLY)
  ament_add_pytest_test(pytest test TIMEOUT 3600
    PYTHON_EXECUTABLE "${PROJECT_BINARY_DIR}/test-python" WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
