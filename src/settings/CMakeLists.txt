find_package(tomlplusplus REQUIRED)

lissom_module(settings PUBLIC lissom_common lissom_sensors PRIVATE tomlplusplus::tomlplusplus)
