// Maps a recording, saves the map, and reads it back: map_recording INPUT map.lissom

#include <fstream>
#include <iostream>
#include <lissom/lissom.hpp>
#include <utility>

int main(int argc, char** argv) try {
  if (argc != 3) throw lissom::UsageError("usage: map_recording INPUT map.lissom");
  const lissom::Settings settings;
  lissom::Recording recording({argv[1]}, settings);
  lissom::Mapper mapper(settings, recording.rig());
  std::vector<lissom::Image> images;
  while (auto measurement = recording.next(images)) {
    for (auto& image : std::exchange(images, {})) mapper.add(std::move(image));
    std::visit([&](auto& one) { mapper.add(std::move(one)); }, *measurement);
  }
  mapper.add_findings(recording.findings());
  mapper.finish();
  for (const auto& finding : mapper.summary().findings) std::cerr << finding.text << '\n';
  std::cout << "the result is " << name_of(mapper.summary().verdict) << '\n';

  std::ofstream file(argv[2], std::ios::binary);
  mapper.save([&](std::span<const std::byte> bytes) {
    file.write(reinterpret_cast<const char*>(bytes.data()), std::ssize(bytes));
  });
  file.close();

  const lissom::SavedMap map(argv[2]);
  const std::vector<lissom::BodyState> trajectory = map.trajectory();
  std::cout << map.summary().surfels << " surfels and " << trajectory.size() << " poses\n";
  if (!trajectory.empty()) {
    std::cout << "ends " << trajectory.back().world_from_body.translation.norm() << " m away\n";
  }
} catch (const lissom::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
