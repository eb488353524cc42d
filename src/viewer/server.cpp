#include "viewer/server.hpp"

#include <fmt/core.h>
#include <httplib.h>
#undef _res  // A macro of <resolv.h>, and a name in Eigen.

#include <charconv>
#include <thread>

#include "common/error.hpp"
#include "viewer/assets.hpp"
#include "viewer/editions.hpp"

namespace lissom::viewer {
namespace {

using httplib::Request;
using httplib::Response;

constexpr const char* kLoopback = "127.0.0.1";
constexpr const char* kBytesType = "application/octet-stream";
constexpr const char* kHtmlType = "text/html; charset=utf-8";
constexpr const char* kTextType = "text/plain; charset=utf-8";
constexpr std::size_t kMostTilesAtOnce = 64;
/// A browser holds six connections open, and each keeps a thread.
constexpr std::size_t kThreads = 16;

/// A page on the web can make its own name lead here, but it cannot change the name. The port may
/// be any, for the sake of tunnels.
bool is_addressed_to_us(const Request& request) {
  const std::string host = request.get_header_value("Host");
  const std::string name = host.substr(0, host.find(':'));
  return name == kLoopback || name == "localhost";
}

/// A provider keeps the library from compressing, which on loopback only takes time.
void answer(Response& response, std::string bytes, const char* type) {
  if (bytes.empty()) return response.set_content("", type);
  const auto shared = std::make_shared<const std::string>(std::move(bytes));
  response.set_content_provider(
      shared->size(), type,
      [shared](std::size_t offset, std::size_t size, httplib::DataSink& sink) {
        return offset < shared->size() && size <= shared->size() - offset &&
               sink.write(shared->data() + offset, size);
      });
}

void refuse(Response& response, int status, std::string reason) {
  response.status = status;
  answer(response, std::move(reason), kTextType);
}

/// "3,17,4", or nothing if it is no such list.
std::vector<std::size_t> tiles_in(std::string_view list, std::size_t end) {
  std::vector<std::size_t> tiles;
  while (tiles.size() < kMostTilesAtOnce) {
    const std::string_view word = list.substr(0, list.find(','));
    const auto [stop, failure] = std::from_chars(word.begin(), word.end(), tiles.emplace_back());
    if (failure != std::errc() || stop != word.end() || tiles.back() >= end) break;
    if (word.size() == list.size()) return tiles;
    list.remove_prefix(word.size() + 1);
  }
  return {};
}

}  // namespace

struct Server::Implementation {
  Implementation(const std::filesystem::path& result, Kind kind)
      : editions(result, kind == Kind::kGrowing) {}

  void route(const Request& request, Response& response) {
    const std::string_view path = request.path;
    const Assets files = assets();
    if (path == "/") return answer(response, std::string(files.page), kHtmlType);
    if (path == "/viewer.js") return answer(response, std::string(files.script), "text/javascript");
    if (path == "/viewer.css") return answer(response, std::string(files.styles), "text/css");
    if (path == "/editions.json") return answer(response, editions.look(), "application/json");
    if (const auto map = editions.find(request.get_param_value("edition"))) {
      return route(*map, path, response);
    }
    refuse(response, 404, "The viewer has no such edition of the map.");
  }

  static void route(const MapService& map, std::string_view path, Response& response) {
    constexpr std::string_view kTiles = "/tiles/";
    if (path == "/map.json") return answer(response, map.facts(), "application/json");
    if (path == "/index") return answer(response, map.index(), kBytesType);
    if (path == "/trajectory") return answer(response, map.trajectory(), kBytesType);
    if (path == "/odometry") return answer(response, map.odometry(), kBytesType);
    if (path == "/report.html" && !map.report().empty()) {
      return answer(response, map.report(), kHtmlType);
    }
    if (path.starts_with(kTiles)) {
      const std::vector<std::size_t> tiles = tiles_in(path.substr(kTiles.size()), map.tile_count());
      if (!tiles.empty()) return answer(response, map.surfels(tiles), kBytesType);
    }
    refuse(response, 404, "The viewer has no such page.");
  }

  void serve(const Request& request, Response& response) {
    if (!is_addressed_to_us(request)) {
      return refuse(response, 403, "The viewer answers only to 127.0.0.1 and localhost.");
    }
    if (request.method != "GET" && request.method != "HEAD") {
      return refuse(response, 405, "The viewer only reads.");
    }
    try {
      route(request, response);
    } catch (const std::exception& error) {
      refuse(response, 500, error.what());
    }
  }

  void configure() {
    http.new_task_queue = [] { return new httplib::ThreadPool(kThreads); };
    http.set_keep_alive_max_count(10'000).set_keep_alive_timeout(1).set_tcp_nodelay(true);
    // The library would also share the port with any other program that asks.
    http.set_socket_options([](socket_t socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
      fcntl(socket, F_SETFD, FD_CLOEXEC);
    });
    http.set_default_headers({{"Content-Security-Policy",
                               "default-src 'self'; img-src data:; style-src 'self' "
                               "'unsafe-inline'; frame-ancestors 'none'"},
                              {"Cross-Origin-Resource-Policy", "same-origin"},
                              {"X-Content-Type-Options", "nosniff"},
                              {"Cache-Control", "no-store"}});
    http.set_pre_routing_handler([this](const Request& request, Response& response) {
      serve(request, response);
      return httplib::Server::HandlerResponse::Handled;
    });
  }

  Editions editions;
  httplib::Server http;
  int port = 0;
  std::thread listener;
};

Server::Server(const std::filesystem::path& result, int port, Kind kind)
    : implementation_(std::make_unique<Implementation>(result, kind)) {
  Implementation& self = *implementation_;
  if (assets().page.empty()) {
    throw Error("This Lissom was built without the viewer. Install npm, and build it again.");
  }
  self.configure();
  self.port = port == 0                                 ? self.http.bind_to_any_port(kLoopback)
              : self.http.bind_to_port(kLoopback, port) ? port
                                                        : -1;
  if (self.port < 0) {
    throw Error(fmt::format("cannot listen on port {}: {}. Choose another, or leave --port out.",
                            port, std::generic_category().message(errno)));
  }
  self.listener = std::thread([&self] { self.http.listen_after_bind(); });
  while (!self.http.is_running()) std::this_thread::yield();  // Only then does stop() work.
}

Server::~Server() {
  implementation_->http.stop();
  implementation_->listener.join();
}

std::string Server::address() const {
  return fmt::format("http://{}:{}/", kLoopback, implementation_->port);
}

}  // namespace lissom::viewer
