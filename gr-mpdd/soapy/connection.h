#pragma once

#include "air/protocol.h"
#include <cerrno>
#include <cstring>
#include <poll.h>

namespace gr::mpdd::soapy {

namespace wire = air::wire;

/// The air has ended, or no longer answers.
struct AirGone : std::runtime_error
{
    using std::runtime_error::runtime_error;
};

/// One socket to the air.
class Connection
{
public:
    /// Throws if no air runs there.
    explicit Connection(const std::string& folder)
        : d_folder(folder), d_socket(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0))
    {
        wire::check_private(folder);
        const sockaddr_un address = wire::radio_address(folder);
        if (connect(fd(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) != 0)
            throw AirGone("no air runs at " + folder + "; start `mpdd air SCENE` first");
    }

    int fd() const { return d_socket.fd(); }
    std::string farewell() const
    {
        return "the air at " + d_folder + " has ended; start it, and then this program, again";
    }

    /// Whether one of the events, or a hang-up, comes in time.
    bool wait(short events, long timeout_us) const
    {
        pollfd state{ fd(), events, 0 };
        timeout_us = std::max(timeout_us, 0L);
        const timespec timeout{ timeout_us / 1000000, timeout_us % 1000000 * 1000 };
        return ppoll(&state, 1, &timeout, nullptr) > 0;
    }

    /// Throws the cause of a refusal.
    wire::Reply ask(wire::Request request)
    {
        constexpr long patience_us = 10000000;
        request.version = wire::version;
        wire::Reply reply{};
        if (send(fd(), &request, sizeof(request), MSG_NOSIGNAL) < 0)
            throw AirGone(farewell());
        for (errno = 0; !wait(POLLIN, patience_us); errno = 0)
            if (errno != EINTR) {
                // Its answer would be taken for that of the next request.
                shutdown(fd(), SHUT_RDWR);
                throw AirGone("the air at " + d_folder + " has not answered for 10 s");
            }
        if (recv(fd(), &reply, sizeof(reply), 0) <= 0)
            throw AirGone(farewell());
        if (reply.version != wire::version)
            throw std::runtime_error("the driver and the air are of different releases");
        if (reply.refused)
            throw std::runtime_error(wire::text_of(reply.text));
        return reply;
    }

private:
    std::string d_folder;
    wire::Descriptor d_socket;
};

} // namespace gr::mpdd::soapy
