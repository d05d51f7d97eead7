# Where our libraries are installed, and how they find each other and OpenMM from there.

if(APPLE)
    set(origin "@loader_path")
else()
    set(origin "$ORIGIN")
endif()

if(DIRAC_BUILD_PYTHON)
    set(DIRAC_LIBRARY_DESTINATION openmmdirac)
    set(DIRAC_PLUGIN_DESTINATION openmmdirac)
    # Beside an OpenMM wheel, or inside a conda environment's lib/pythonX.Y/site-packages.
    list(APPEND CMAKE_INSTALL_RPATH "${origin}" "${origin}/../OpenMM.libs/lib" "${origin}/../OpenMM.libs/lib/plugins"
        "${origin}/../../.." "${origin}/../../../plugins")
else()
    set(DIRAC_LIBRARY_DESTINATION lib)
    set(DIRAC_PLUGIN_DESTINATION lib/plugins)
    list(APPEND CMAKE_INSTALL_RPATH "${origin}" "${origin}/.." "${OPENMM_LIBRARY_DIR}" "${OPENMM_LIBRARY_DIR}/plugins")
endif()

# A library that OpenMM loads to get one platform's kernels.
function(dirac_add_plugin name)
    add_library(${name} SHARED ${ARGN})
    target_link_libraries(${name} PUBLIC OpenMMDiracInternals)
    install(TARGETS ${name} LIBRARY DESTINATION "${DIRAC_PLUGIN_DESTINATION}")
endfunction()
