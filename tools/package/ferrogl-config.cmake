# find_package(ferrogl) gives the targets ferrogl::ferrogl and ferrogl::run.
get_filename_component(_ferrogl_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)

if(NOT TARGET ferrogl::ferrogl)
    add_library(ferrogl::ferrogl SHARED IMPORTED)
    set_target_properties(ferrogl::ferrogl PROPERTIES
        IMPORTED_LOCATION "${_ferrogl_prefix}/lib/libferrogl.so.0"
        IMPORTED_SONAME libferrogl.so.0
        INTERFACE_INCLUDE_DIRECTORIES "${_ferrogl_prefix}/include/ferrogl")
    add_executable(ferrogl::run IMPORTED)
    set_target_properties(ferrogl::run PROPERTIES IMPORTED_LOCATION "${_ferrogl_prefix}/bin/ferrogl-run")
endif()

unset(_ferrogl_prefix)
