# For find_package(grain). It defines
#
#   grain::grain   the core with the Linux host
#   grain::core    the core alone, for a program that defines the functions of <grain/lib/host.h>
#
# Neither needs the C++ runtime, so a project may have C as its only language.

# The components are `grain` and `core`, and both are always there.
foreach(_grain_component IN LISTS grain_FIND_COMPONENTS)
  if(_grain_component MATCHES "^(grain|core)$")
    set(grain_${_grain_component}_FOUND TRUE)
  else()
    set(grain_${_grain_component}_FOUND FALSE)
    if(grain_FIND_REQUIRED_${_grain_component})
      set(grain_FOUND FALSE)
      set(grain_NOT_FOUND_MESSAGE "grain has no component named ${_grain_component}")
      return()
    endif()
  endif()
endforeach()

if(TARGET grain::grain)
  return()
endif()

# Real, so that it is also right when found through a link such as /lib -> /usr/lib.
get_filename_component(_grain_prefix "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(_grain_prefix "${_grain_prefix}/../../.." ABSOLUTE)

add_library(grain::core INTERFACE IMPORTED)
add_library(grain::grain INTERFACE IMPORTED)
set_property(TARGET grain::core grain::grain
  PROPERTY INTERFACE_INCLUDE_DIRECTORIES "${_grain_prefix}/include")
set_property(TARGET grain::core grain::grain
  PROPERTY INTERFACE_LINK_LIBRARIES "${_grain_prefix}/lib/libgrain.a")
set_property(TARGET grain::grain APPEND
  PROPERTY INTERFACE_LINK_LIBRARIES "${_grain_prefix}/lib/libgrain_linux.a" -pthread ${CMAKE_DL_LIBS})

# Older releases of CMake refuse a feature of a language that is not enabled.
if(CMAKE_CXX_COMPILER_LOADED OR NOT CMAKE_VERSION VERSION_LESS 3.22)
  set_property(TARGET grain::core grain::grain PROPERTY INTERFACE_COMPILE_FEATURES cxx_std_20)
endif()

unset(_grain_prefix)
