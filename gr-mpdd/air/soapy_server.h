#pragma once

#include "soapy_radio.h"

namespace gr::mpdd::air {

/// Takes the Soapy driver's connections, and passes its requests to the nodes.
class SoapyServer
{
public:
    SoapyServer(const std::string& folder, std::vector<SoapyRadio*> radios);
    ~SoapyServer();

    void watch(Watched& items) const;
    void exchange(uint64_t now);

private:
    void answer(wire::Descriptor& socket, uint64_t now);
    std::string names(const char* between) const;

    sockaddr_un d_address;
    std::vector<SoapyRadio*> d_radios;
    wire::Descriptor d_listener;
    std::vector<wire::Descriptor> d_connections;
};

} // namespace gr::mpdd::air
