#include "soapy_server.h"

#include <cstring>
#include <system_error>

namespace gr::mpdd::air {

SoapyServer::SoapyServer(const std::string& folder, std::vector<SoapyRadio*> radios)
    : d_address(wire::radio_address(folder)),
      d_radios(std::move(radios)),
      d_listener(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0))
{
    unlink(d_address.sun_path); // An air that was killed leaves it.
    if (bind(d_listener.fd(), reinterpret_cast<sockaddr*>(&d_address), sizeof(d_address)) != 0 ||
        listen(d_listener.fd(), SOMAXCONN) != 0)
        throw std::system_error(errno, std::generic_category(), d_address.sun_path);
}

SoapyServer::~SoapyServer() { unlink(d_address.sun_path); }

void SoapyServer::watch(Watched& items) const
{
    items.add(d_listener.fd(), POLLIN);
    for (const wire::Descriptor& connection : d_connections)
        items.add(connection.fd(), POLLIN);
}

std::string SoapyServer::names(const char* between) const
{
    std::string list;
    for (const SoapyRadio* radio : d_radios)
        list += (list.empty() ? "" : between) + radio->settings().name;
    return list;
}

void SoapyServer::answer(wire::Descriptor& socket, uint64_t now)
{
    const int fd = socket.fd();
    wire::Request request{};
    const ssize_t size = recv(fd, &request, sizeof(request), MSG_TRUNC);
    if (size < 0 && errno == EAGAIN)
        return;
    if (size <= 0) {
        socket = wire::Descriptor();
        return;
    }
    wire::Reply reply{};
    reply.version = wire::version;
    try {
        if (size != sizeof(request) || request.version != wire::version)
            throw std::invalid_argument("the driver and the air are of different releases");
        const std::string name = wire::text_of(request.node);
        const auto radio = std::find_if(d_radios.begin(), d_radios.end(), [&](SoapyRadio* each) {
            return each->settings().name == name;
        });
        if (request.verb == wire::Verb::list)
            wire::put(reply.text, names("\n"));
        else if (radio != d_radios.end())
            (*radio)->serve(request, reply, socket, now);
        else
            throw std::invalid_argument(
                dsp::text("the air has no Soapy node '", name, "'; ",
                          d_radios.empty() ? "give one soapy: true" : "it has " + names(", ")));
    } catch (const std::invalid_argument& error) {
        reply.refused = true;
        wire::put(reply.text, error.what());
    }
    send(fd, &reply, sizeof(reply), MSG_NOSIGNAL);
}

void SoapyServer::exchange(uint64_t now)
{
    constexpr int flags = SOCK_NONBLOCK | SOCK_CLOEXEC;
    while (wire::Descriptor connection{ accept4(d_listener.fd(), nullptr, nullptr, flags) })
        d_connections.push_back(std::move(connection));
    for (wire::Descriptor& connection : d_connections)
        answer(connection, now);
    d_connections.erase(std::remove_if(d_connections.begin(), d_connections.end(),
                                       [](const wire::Descriptor& each) { return !each; }),
                        d_connections.end());
}

} // namespace gr::mpdd::air
