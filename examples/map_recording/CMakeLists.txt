cmake_minimum_required(VERSION 3.22)
project(MapRecording LANGUAGES CXX)

if(NOT TARGET lissom::lissom)
  find_package(lissom 0.1 REQUIRED)
endif()

add_executable(map_recording main.cpp)
target_link_libraries(map_recording PRIVATE lissom::lissom)
