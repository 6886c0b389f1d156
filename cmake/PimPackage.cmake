# `cpack` in the build folder makes a .deb for the system that it runs on.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_PACKAGE_CONTACT "The gr-pim contributors" CACHE STRING "The maintainer of the .deb")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Noncoherent massive-SIMO OFDM for GNU Radio")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Permutational index modulation: detectors, a packet link, GRC blocks,
the gr_pim command, and the kernels as a C++ library.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)

# The native module serves one minor version of Python.
math(EXPR next "${Python_VERSION_MINOR} + 1")
set(depends
    "gnuradio (>= 3.10)" "python3 (>= 3.${Python_VERSION_MINOR})" "python3 (<< 3.${next})"
    python3-numpy python3-scipy python3-matplotlib python3-h5py python3-openpyxl python3-tqdm
    python3-threadpoolctl)
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libopenblas0-pthread)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-distributed, libhwy-dev, libgmp-dev")

# These make and remove the bytecode, which would otherwise leave a folder that still imports.
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/postinst ${CMAKE_CURRENT_LIST_DIR}/prerm)

include(CPack)
