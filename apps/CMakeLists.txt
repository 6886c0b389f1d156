# Each copy of the program finds the package that came with it, relative to itself.
set(PACKAGES ../stage)
configure_file(gr_pim.in ${PROJECT_BINARY_DIR}/bin/gr_pim @ONLY)

get_filename_component(site ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH PACKAGES ${CMAKE_INSTALL_FULL_BINDIR} ${site})
configure_file(gr_pim.in gr_pim @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr_pim TYPE BIN)
