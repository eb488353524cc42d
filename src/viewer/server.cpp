#include "viewer/server.hpp"

#include <fmt/core.h>
#include <httplib.h>
#undef _res  // A macro of <resolv.h>, and a name in Eigen.

#include <charconv>
#include <thread>

#include "common/error.hpp"
#include "viewer/assets.hpp"
#include "viewer/guard.hpp"
#include "viewer/inspection.hpp"
#include "viewer/survey_facts.hpp"
#include "viewer/workbench.hpp"

namespace lissom::viewer {
namespace {

using httplib::Request;
using httplib::Response;

constexpr const char* kLoopback = "127.0.0.1";
constexpr const char* kBytesType = "application/octet-stream";
constexpr const char* kHtmlType = "text/html; charset=utf-8";
constexpr const char* kTextType = "text/plain; charset=utf-8";
constexpr std::size_t kMostTilesAtOnce = 64;
/// A log of fixes is the largest thing that a page sends.
constexpr std::size_t kMostRequestBytes = 256U << 20U;
constexpr int kDeepestRequest = 8;
/// In the page, the secret takes this word's place.
constexpr std::string_view kSecretsPlace = "no-secret";
/// A browser holds six connections open, and each keeps a thread.
constexpr std::size_t kThreads = 16;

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

void answer(Response& response, const Json& json) {
  answer(response, text_of(json), "application/json");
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

Json parsed(const std::string& body) {
  return Json::parse(body, [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (depth > kDeepestRequest) throw UsageError("That is no request of the viewer's page.");
    return true;
  });
}

/// The same at each launch, so that a page that is still open finds the server again. It lies below
/// the ports that the system hands out.
int usual_port(const std::filesystem::path& result) {
  const std::size_t hash = std::hash<std::string>()(weakly_canonical(absolute(result)).string());
  return 20'000 + static_cast<int>(hash % 10'000);
}

}  // namespace

struct Server::Implementation {
  Implementation(const std::filesystem::path& result, Kind kind, RunRequest request) {
    if (kind == Kind::kFinished || kind == Kind::kGrowing) {
      editions.follow(result, kind == Kind::kGrowing);
      return;
    }
    workbench.emplace(editions, std::move(request));
    if (kind == Kind::kWorkable) workbench->open(result);
  }

  [[nodiscard]] std::string page() const {
    std::string text(assets().page);
    return text.replace(text.find(kSecretsPlace), kSecretsPlace.size(), secret);
  }

  Json state() {
    // A task that is told as ended has shown its result before.
    const Json work = workbench ? workbench->state() : Json();
    const auto [number, is_growing] = editions.look();
    return {
        {"latest", number}, {"is_growing", is_growing}, {"launch", launch}, {"workbench", work}};
  }

  void route(const Request& request, Response& response) {
    const std::string_view path = request.path;
    const Assets files = assets();
    if (path == "/") return answer(response, page(), kHtmlType);
    if (path == "/viewer.js") return answer(response, std::string(files.script), "text/javascript");
    if (path == "/viewer.css") return answer(response, std::string(files.styles), "text/css");
    if (path == "/editions.json") return answer(response, state());
    if (path == "/edits.json" && workbench) return answer(response, workbench->draft());
    if (const auto map = editions.find(request.get_param_value("edition"))) {
      return route(*map, path, response);
    }
    refuse(response, 404, "The viewer has no such edition of the map.");
  }

  static void route(const MapService& service, std::string_view path, Response& response) {
    const SavedMap& map = service.map();
    const std::int64_t first_ns = service.first_ns();
    if (path == "/map.json") return answer(response, service.facts());
    if (path == "/survey.json") return answer(response, survey_facts(map, first_ns));
    if (path == "/checks.json")
      return answer(response, service.inspection().checks().facts(first_ns));
    if (path == "/index")
      return answer(response, pack_index(map.tiles(), map.summary().resolution_m), kBytesType);
    if (path == "/trajectory")
      return answer(response, pack_way(map.trajectory(), first_ns), kBytesType);
    if (path == "/odometry")
      return answer(response, pack_way(map.odometry(), first_ns), kBytesType);
    for (const auto& [name, text] : service.pages()) {
      if (path == '/' + name) return answer(response, text, kHtmlType);
    }
    for (const auto& [folder, pack] : {std::pair{std::string_view("/tiles/"), &MapService::surfels},
                                       {"/checks/", &MapService::checks}}) {
      if (!path.starts_with(folder)) continue;
      const std::vector<std::size_t> tiles =
          tiles_in(path.substr(folder.size()), map.tiles().size());
      if (!tiles.empty()) return answer(response, (service.*pack)(tiles), kBytesType);
    }
    refuse(response, 404, "The viewer has no such page.");
  }

  void act(const Request& request, Response& response) {
    constexpr std::string_view kActions = "/do/";
    if (!workbench || !request.path.starts_with(kActions))
      return refuse(response, 405, "That can only be read.");
    if (request.get_header_value("Origin") != "http://" + request.get_header_value("Host") ||
        !is_same_secret(request.get_header_value("Lissom-Secret"), secret)) {
      return refuse(response, 403,
                    "Changes are taken only from the page of this launch. Load it again.");
    }
    if (is_another_user(request.remote_port, port))
      return refuse(response, 403,
                    "Changes are taken only from the user who started `lissom view`.");
    const std::string action = request.path.substr(kActions.size());
    const Json asked = parsed(request.body);
    if (action != "fit") return answer(response, workbench->act(action, asked));
    const auto map = editions.find(text_of(asked.at("edition")));
    if (!map) throw UsageError("Another map is being shown by now.");
    answer(response, map->inspection().try_join(asked));
  }

  void serve(const Request& request, Response& response) {
    if (!is_our_host(request.get_header_value("Host"))) {
      return refuse(response, 403, "The viewer answers only to 127.0.0.1 and localhost.");
    }
    try {
      if (request.method == "POST") return act(request, response);
      if (request.method == "GET" || request.method == "HEAD") return route(request, response);
      refuse(response, 405, "That can only be read.");
    } catch (const UsageError& error) {
      refuse(response, 400, error.what());
    } catch (const Json::exception&) {
      refuse(response, 400, "That is no request of the viewer's page.");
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
    // Only a routed request has its body read, which would otherwise pass for the next request.
    http.set_payload_max_length(kMostRequestBytes);
    http.Post(".{0,64}",
              [this](const Request& request, Response& response) { serve(request, response); });
    http.set_pre_routing_handler([this](const Request& request, Response& response) {
      if (request.method == "POST") return httplib::Server::HandlerResponse::Unhandled;
      serve(request, response);
      return httplib::Server::HandlerResponse::Handled;
    });
  }

  const std::string secret = make_secret();
  const std::string launch = make_secret();  ///< Tells a page that the server is another.
  Editions editions;
  std::optional<Workbench> workbench;
  httplib::Server http;
  int port = 0;
  std::thread listener;
};

Server::Server(const std::filesystem::path& result, int port, Kind kind, const RunRequest& request)
    : implementation_(std::make_unique<Implementation>(result, kind, request)) {
  Implementation& self = *implementation_;
  refuse_without_assets();
  self.configure();
  self.port = port == 0
                  ? usual_port(kind == Kind::kToBeMapped ? request.sources.inputs.front() : result)
                  : port;
  if (!self.http.bind_to_port(kLoopback, self.port))
    self.port = port == 0 ? self.http.bind_to_any_port(kLoopback) : -1;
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

std::future<RunOutcome> Server::map() {
  return implementation_->workbench->map();
}

void Server::stop_work() {
  implementation_->workbench->stop();
}

std::filesystem::path result_beside(const std::filesystem::path& recording) {
  std::filesystem::path path = absolute(recording).lexically_normal();
  if (!path.has_filename()) path = path.parent_path();
  if (std::error_code ignored; !is_directory(path, ignored)) path.replace_extension();
  return free_path(path.string() + "-map");
}

}  // namespace lissom::viewer
