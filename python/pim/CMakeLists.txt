set(package ${PIM_STAGE}/gnuradio/pim)

pybind11_add_module(_native NO_EXTRAS
    bindings/coherent.cc
    bindings/detection.cc
    bindings/interference.cc
    bindings/link.cc
    bindings/module.cc
    bindings/random.cc
    bindings/ranking.cc
    bindings/stream.cc)
target_link_libraries(_native PRIVATE gnuradio-pim)
# One unit, since most of the time to compile each file goes to pybind11's own templates.
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}
                      UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
install(TARGETS _native DESTINATION ${PIM_PACKAGE_DIR})

file(MAKE_DIRECTORY ${package})
file(GLOB staged ${package}/*)
foreach(link IN LISTS staged)
    if(NOT EXISTS ${link}) # its source has moved
        file(REMOVE ${link})
    endif()
endforeach()
file(GLOB sources CONFIGURE_DEPENDS *.py */__init__.py)
foreach(source IN LISTS sources)
    file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${source})
    string(REGEX REPLACE "/.*" "" name ${name})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${name} ${package}/${name} SYMBOLIC)
endforeach()

install(DIRECTORY ./ DESTINATION ${PIM_PACKAGE_DIR} FILES_MATCHING
        PATTERN "*.py" PATTERN "*.pyi" PATTERN py.typed
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
