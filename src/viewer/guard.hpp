#pragma once

#include <string>
#include <string_view>

// Who may look, and who may have something written (docs/viewing.md).

namespace lissom::viewer {

/// A page on the web can make its own name lead here, but it cannot change the name. The port may
/// be any, for the sake of tunnels.
bool is_our_host(std::string_view host);

/// 128 random bits, in hexadecimal.
std::string make_secret();
/// It takes as long whatever they share.
bool is_same_secret(std::string_view given, std::string_view secret);

/// Whether the connection between these ports of 127.0.0.1 comes from another user of this machine,
/// and not from root. Such a user can fetch the page, and so its secret.
bool is_another_user(int client_port, int server_port);

}  // namespace lissom::viewer
