#pragma once

#include <string>
#include <vector>

#include "recording/writers/captures.hpp"
#include "recording/writers/messages.hpp"

namespace lissom::writers {

/// A scanner's packets as its manual lays them out.
struct Spinner {
  std::string name;
  std::string header;  ///< Before the first block.
  std::string flags;   ///< For each bank, the byte that follows 0xFF before a block's azimuth.
  int blocks = 12;
  int returns = 32;
  int return_bytes = 3;
  std::size_t packet_bytes = 1206;
  std::size_t clock_at = 1200;
  double firing_us = 0;
  double unit_m = 0.002;
  char model = 0;  ///< A Velodyne's last byte.

  // Of its first laser.
  double elevation_deg = 0;
  double azimuth_deg = 0;  ///< Clockwise from the x axis, when the motor is at 0.
};

std::vector<Spinner> spinners();
Spinner spinner_named(const std::string& name);

/// It turns at 10 Hz from an azimuth of 0. Each return is at 10 m, and its intensity is its place
/// in the firing. The clock's hour or second ends on the way.
std::vector<Datagram> spinner_packets(const Spinner& scanner, double seconds);

/// The status of a RoboSense of 32 lasers, of which the first is at -20° and the others follow 1°
/// apart.
Datagram robosense_status();

/// One message of the driver of that type, for each `count` packets.
std::vector<Event> packet_events(const std::vector<Datagram>& packets, const std::string& type,
                                 std::size_t count);

/// An Ouster of 16 beams, 2° apart from 15° down, with 512 columns in 0.1 s.
std::string ouster_metadata(const std::string& profile, int serial_number = 122'000);
/// Each return is at 10 m, and its reflectivity is its beam. The IMU lies still and turns at 1°/s.
std::vector<Datagram> ouster_packets(const std::string& profile, double seconds);

/// 100 000 shots a second, in that data type of the specification, and an IMU if the version has
/// one. Returns have reflectivity 7, and start at (1, 2, 2), each shot 3 cm further on that ray.
std::string lvx(int version, int data_type, double seconds);

}  // namespace lissom::writers
