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
