find_package(nlohmann_json 3.10 REQUIRED)

lissom_module(output PUBLIC lissom_geodesy lissom_sensors lissom_settings PRIVATE nlohmann_json::nlohmann_json
              PNG::PNG)
target_compile_definitions(lissom_output PRIVATE LISSOM_VERSION="${PROJECT_VERSION}")
