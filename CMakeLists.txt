# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)

file(STRINGS python/pim/__init__.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(gr-pim VERSION ${version} LANGUAGES CXX)

option(PIM_WERROR "Treat compiler warnings as errors" OFF)
option(PIM_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${PIM_WERROR}>:-Werror>)
if(PIM_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
endif()

include(cmake/PimPython.cmake)
include(GNUInstallDirs)
include(cmake/PimLibraries.cmake)

add_subdirectory(lib)
add_subdirectory(python/pim)
add_subdirectory(grc)

# A wheel holds the Python package alone.
if(NOT SKBUILD)
    add_subdirectory(apps)
    install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/pim
            FILES_MATCHING PATTERN "*.grc" PATTERN "*.py")
    add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)
    enable_testing()
    add_subdirectory(tests)
    include(cmake/PimPackage.cmake)
endif()
