# A robot on ROS 2's default DDS, for tests/python. The library was renamed with version 3.
find_library(FASTDDS_LIBRARY NAMES fastdds fastrtps)
if(FASTDDS_LIBRARY)
  add_executable(fastdds_relay relay.cpp)
  target_link_libraries(fastdds_relay PRIVATE ${FASTDDS_LIBRARY})
  set_target_properties(fastdds_relay PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
