# Modules share types only if their SWIG runtimes match, and OpenMM's is that of 4.4 and later.
dirac_ask_python(swig_from_pypi "import os, swig; print(os.path.join(swig.BIN_DIR, 'swig'))")
dirac_ask_python(swig_library "import glob, swig; print(glob.glob(swig.BIN_DIR + '/../share/swig/*')[0])")
if(swig_from_pypi)
    set(SWIG_EXECUTABLE "${swig_from_pypi}")
    set(SWIG_DIR "${swig_library}")
else()
    find_package(SWIG 4.4 REQUIRED)
endif()

add_custom_command(
    OUTPUT bindings.cpp _bindings.py
    COMMAND "${CMAKE_COMMAND}" -E env "SWIG_LIB=${SWIG_DIR}" "${SWIG_EXECUTABLE}" -python -c++ -interface _native
        "-I${PROJECT_SOURCE_DIR}/plugin/include" -o bindings.cpp -outdir . "${CMAKE_CURRENT_SOURCE_DIR}/bindings.i"
    DEPENDS bindings.i openmm_types.i OpenMMDirac
    VERBATIM)
Python_add_library(_native MODULE WITH_SOABI "${CMAKE_CURRENT_BINARY_DIR}/bindings.cpp")
target_link_libraries(_native PRIVATE OpenMMDirac)
target_compile_options(_native PRIVATE -w -O1)

install(TARGETS _native LIBRARY DESTINATION openmmdirac)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/_bindings.py" DESTINATION openmmdirac)
