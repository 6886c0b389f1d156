# Finds the interpreter, and sets GR_PYTHON_DIR: where packages go, under the prefix.
if(NOT Python_EXECUTABLE)
    execute_process(COMMAND bash ${CMAKE_CURRENT_LIST_DIR}/gnuradio-python.sh
                    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(found)
        set(Python_EXECUTABLE ${found} CACHE FILEPATH "The interpreter that GNU Radio belongs to")
    else()
        message(WARNING "No Python here imports GNU Radio, so only the array API will work. "
                        "Install GNU Radio 3.10, or name its Python with -DPython_EXECUTABLE=...")
    endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# A conda environment with GNU Radio or the compiler in it is a system of its own. It is the default
# prefix, and the only place searched: the host's headers do not suit its compiler and libraries.
execute_process(COMMAND ${Python_EXECUTABLE} -c [[
import os, sys
print(sys.prefix if os.path.isdir(sys.prefix + "/conda-meta") else sys.base_prefix, end="")
]] OUTPUT_VARIABLE home)
file(GLOB conda_gnuradio ${home}/conda-meta/gnuradio-core-*.json)
string(FIND ${CMAKE_CXX_COMPILER} ${home}/ compiler_at)
if(conda_gnuradio OR (EXISTS ${home}/conda-meta AND compiler_at EQUAL 0))
    set(PIM_CONDA ${home})
    if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
        set(CMAKE_INSTALL_PREFIX ${PIM_CONDA} CACHE PATH "Where gr-pim is installed" FORCE)
    endif()
    list(APPEND CMAKE_PREFIX_PATH ${PIM_CONDA})
    list(APPEND CMAKE_INSTALL_RPATH ${PIM_CONDA}/lib)
    set(CMAKE_FIND_USE_CMAKE_SYSTEM_PATH OFF)
    set(CMAKE_FIND_USE_SYSTEM_ENVIRONMENT_PATH OFF)
    # conda's GCC comes with no plain `ar`, and the host need not have one.
    foreach(tool AR RANLIB)
        if(NOT CMAKE_${tool})
            set(CMAKE_${tool} ${CMAKE_CXX_COMPILER_${tool}})
        endif()
    endforeach()
endif()

if(SKBUILD)
    set(GR_PYTHON_DIR .)
elseif(NOT GR_PYTHON_DIR)
    # A folder that the interpreter searches, if the prefix has one.
    execute_process(COMMAND ${Python_EXECUTABLE} -c [[
import os, site, sys
folders = [os.path.relpath(folder, sys.argv[1]) for folder in site.getsitepackages()]
fallback = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((folder for folder in folders if folder.startswith("lib")), fallback), end="")
]] ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE GR_PYTHON_DIR)
endif()
set(PIM_PACKAGE_DIR ${GR_PYTHON_DIR}/gnuradio/pim)

# The build tree holds an importable package, made of links to the sources.
set(PIM_STAGE ${PROJECT_BINARY_DIR}/stage)
configure_file(${CMAKE_CURRENT_LIST_DIR}/stage.py ${PIM_STAGE}/gnuradio/__init__.py COPYONLY)
