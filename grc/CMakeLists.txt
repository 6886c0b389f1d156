# The package has its own copy, from which `gr_pim doctor --register` serves any kind of install.
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${PIM_STAGE}/gnuradio/pim/grc SYMBOLIC)
install(DIRECTORY ./ DESTINATION ${PIM_PACKAGE_DIR}/grc FILES_MATCHING PATTERN "*.yml")
if(NOT SKBUILD)
    install(DIRECTORY ./ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks
            FILES_MATCHING PATTERN "*.yml")
endif()
