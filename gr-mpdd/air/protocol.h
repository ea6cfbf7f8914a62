#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>
#include <utility>

/// What the Soapy driver and the air say to each other, in packets on Unix sockets. A connection
/// carries requests and their replies, until an `open` turns it into a stream of samples.
namespace gr::mpdd::air::wire {

/// Both sides must be built with the same one.
constexpr uint32_t version = 1;
constexpr int max_channels = 16, max_name = 64, max_nodes = 64;
/// In one packet, over all its channels.
constexpr size_t max_samples = 8192;
/// A node's sample rate, as a multiple of the air's.
constexpr double least_rate = 1.0 / 2000, most_rate = 64;
constexpr double most_gain_db = 100, most_frequency_hz = 1e12;

struct Tuning
{
    double rate_hz, frequency_hz;
    std::array<double, max_channels> gains_db;
    bool removes_dc;
};

enum class Verb : uint32_t
{
    list,     ///< the nodes' names, a line each
    describe, ///< one node, and its time
    open,
    tune,
    activate,
    deactivate
};

struct Request
{
    uint32_t version;
    Verb verb;
    char node[max_name + 1];
    bool sends;
    uint64_t stream; ///< as `open` has given it
    /// The node's antenna for each channel of a stream.
    int32_t channels, antennas[max_channels];
    Tuning tuning;
    // For `activate`. A `count` of 0 has no end.
    bool has_time;
    int64_t time_ns;
    uint64_t count;
    uint32_t epoch;
};

struct Reply
{
    uint32_t version;
    bool refused;
    int32_t channels;
    double rate_hz, carrier_hz;
    int64_t time_ns;
    uint64_t stream;
    /// The cause of a refusal, a warning, or the list.
    char text[max_nodes * (max_name + 1) + 1];
};

enum Flag : uint32_t
{
    timed = 1,
    ends_burst = 2,
    overflow = 4, ///< samples were lost before these
    underflow = 8,
    late = 16
};

/// The samples of one channel after another follow it. A report to a transmitter has none.
struct Header
{
    uint32_t flags;
    uint32_t epoch; ///< of the receiver's activation
    int64_t time_ns;
    double rate_hz;
};

/// Closes its file descriptor.
class Descriptor
{
public:
    explicit Descriptor(int fd = -1) : d_fd(fd) {}
    Descriptor(Descriptor&& other) noexcept : d_fd(std::exchange(other.d_fd, -1)) {}
    Descriptor& operator=(Descriptor other) noexcept
    {
        std::swap(d_fd, other.d_fd);
        return *this;
    }
    ~Descriptor()
    {
        if (d_fd >= 0)
            close(d_fd);
    }
    int fd() const { return d_fd; }
    explicit operator bool() const { return d_fd >= 0; }

private:
    int d_fd;
};

/// Throws if the folder exists, and another user could reach or replace what is in it.
inline void check_private(const std::string& folder)
{
    struct stat facts;
    if (lstat(folder.c_str(), &facts) == 0 &&
        (!S_ISDIR(facts.st_mode) || facts.st_uid != geteuid() || facts.st_mode & 077))
        throw std::invalid_argument(folder + " must be a folder of yours alone, with mode 700");
}

/// Where an air's sockets are. A name with a slash is that folder, and none stands for MPDD_AIR.
inline std::string folder_of(std::string name)
{
    if (const char* usual = std::getenv("MPDD_AIR"); name.empty())
        name = usual && *usual ? usual : "default";
    if (name.find('/') == std::string::npos)
        name = "/tmp/mpdd-air-" + std::to_string(geteuid()) + "-" + name;
    if (name.size() + sizeof("/control") > sizeof(sockaddr_un::sun_path))
        throw std::invalid_argument("the air's folder, " + name +
                                    ", is too long a name for a socket; give a shorter one");
    return name;
}

inline sockaddr_un radio_address(const std::string& folder)
{
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    (folder + "/radio").copy(address.sun_path, sizeof(address.sun_path) - 1);
    return address;
}

/// Cuts the text short if it must.
template <size_t size>
void put(char (&field)[size], const std::string& text)
{
    field[text.copy(field, size - 1)] = 0;
}

template <size_t size>
std::string text_of(const char (&field)[size])
{
    return { field, std::find(field, field + size, 0) };
}

} // namespace gr::mpdd::air::wire
