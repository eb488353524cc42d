lissom_module(export PUBLIC lissom_archive PRIVATE lissom_output lissom_recording
              TESTED_WITH lissom_recording PNG::PNG)
target_compile_definitions(lissom_export PRIVATE LISSOM_VERSION="${PROJECT_VERSION}")
