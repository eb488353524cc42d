find_package(JPEG REQUIRED)
find_package(TIFF REQUIRED)
find_library(GEOTIFF_LIBRARY geotiff REQUIRED)
find_path(GEOTIFF_INCLUDE_DIR geotiffio.h PATH_SUFFIXES geotiff libgeotiff REQUIRED)

lissom_module(export PUBLIC lissom_archive lissom_output lissom_settings
              PRIVATE lissom_recording lissom_refine JPEG::JPEG TIFF::TIFF ${GEOTIFF_LIBRARY} TBB::tbb
              TESTED_WITH lissom_mapper lissom_recording lissom_simulation JPEG::JPEG PNG::PNG)
target_include_directories(lissom_export SYSTEM PRIVATE ${GEOTIFF_INCLUDE_DIR})
target_compile_definitions(lissom_export PRIVATE LISSOM_VERSION="${PROJECT_VERSION}")
set_target_properties(lissom_export PROPERTIES UNITY_BUILD_BATCH_SIZE 16)
