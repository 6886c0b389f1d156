set(link
    coherent/matched_filter.cc
    coherent/pilots.cc
    coherent/psk.cc
    coherent/tracking.cc
    demod/blind_mrc.cc
    demod/doppler.cc
    demod/em_demapper.cc
    demod/gaussian_demapper.cc
    fec/labels.cc
    fec/ldpc.cc
    fec/levels.cc
    interference/per_tone.cc
    interference/prediction.cc
    ofdm/fourier.cc
    ofdm/spectra.cc
    ofdm/synthesis.cc
    sync/antenna_selection.cc
    sync/fractional_cfo.cc
    sync/header.cc
    sync/integer_cfo.cc
    sync/monitor.cc
    sync/peaks.cc
    sync/preamble.cc
    sync/snr.cc
    sync/synchronize.cc
    sync/timing.cc)
# Without these, loops with a root or a comparison in them are not vectorised.
set_source_files_properties(${link} PROPERTIES COMPILE_OPTIONS "-fno-math-errno;-fno-trapping-math")

add_library(gnuradio-pim STATIC
    ${link}
    channel/covariance.cc
    channel/fading.cc
    channel/sampling.cc
    code/partition.cc
    code/ranking.cc
    detector/assignment.cc
    detector/coarse.cc
    detector/decision.cc
    detector/detection.cc
    detector/kalman.cc
    detector/learnt.cc
    detector/marginals.cc
    detector/matrix.cc
    detector/projection.cc
    detector/recursion.cc
    detector/selection.cc
    detector/viterbi.cc
    ofdm/windows.cc
    simd/simd.cc
    simd/workers.cc
    sync/repetition.cc)
target_compile_features(gnuradio-pim PUBLIC cxx_std_17)
target_include_directories(gnuradio-pim
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(gnuradio-pim SYSTEM PRIVATE ${GMPXX_INCLUDE_DIR})
target_link_libraries(gnuradio-pim PRIVATE hwy::hwy Threads::Threads ${GMP_LIBRARY})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64|AMD64)$")
    # Highway's other targets add nothing that the kernels use. Its EMU128 would displace SCALAR.
    target_compile_definitions(gnuradio-pim PRIVATE HWY_BROKEN_EMU128=1
                               "HWY_DISABLED_TARGETS=(~(HWY_AVX3|HWY_AVX2|HWY_SSE4|HWY_SCALAR))")
else()
    # The kernels keep vectors in arrays, which those of run-time length cannot be.
    target_compile_definitions(gnuradio-pim PRIVATE
                               "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
    # Every such CPU has NEON. Highway asks for "crypto" too, but GCC leaves that off implicit
    # constructors, and fails. No kernel uses it, so a CPU without it, such as a Pi 4's, runs them.
    target_compile_definitions(gnuradio-pim PRIVATE HWY_COMPILE_ONLY_STATIC)
    target_compile_options(gnuradio-pim PRIVATE -march=armv8-a+crypto -Wno-psabi)
endif()

if(NOT SKBUILD)
    include(CMakePackageConfigHelpers)
    set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-pim)
    write_basic_package_version_file(gnuradio-pimConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
    install(TARGETS gnuradio-pim EXPORT gnuradio-pimTargets)
    install(EXPORT gnuradio-pimTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
    install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-pimConfig.cmake
                  ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-pimConfigVersion.cmake
            DESTINATION ${config_dir})
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE PATTERN detail EXCLUDE)
endif()
