# A user's project. Its languages and the version to ask for are given on the command line.
cmake_minimum_required(VERSION 3.19)
project(dependent LANGUAGES ${LANGUAGE})

find_package(grain ${WANTED} REQUIRED)
find_package(grain REQUIRED) # As a second folder of the project would.
find_package(grain REQUIRED COMPONENTS core ${COMPONENT} OPTIONAL_COMPONENTS husk)
if(NOT grain_core_FOUND OR grain_husk_FOUND)
  message(FATAL_ERROR "wrong components were found")
endif()

set(examples ${CMAKE_CURRENT_SOURCE_DIR}/../../../docs/examples)
if(LANGUAGE STREQUAL "C")
  add_executable(table ${examples}/table.c)
  target_link_libraries(table PRIVATE grain::grain)
  add_executable(own_host ../own_host.c)
  target_link_libraries(own_host PRIVATE grain::core)
endif()
