#include "burst_source.h"

#include "dsp/core/checks.h"
#include "dsp/core/size_limits.h"
#include <gnuradio/block_detail.h>
#include <utility>

namespace gr::mpdd {
namespace {

const pmt::pmt_t& port()
{
    static const pmt::pmt_t name = pmt::intern("packets");
    return name;
}

/// What a packet takes in the queue, beside its payload.
constexpr size_t overhead_bytes = 64;

struct QueueFull : std::runtime_error
{
    using std::runtime_error::runtime_error;
};

} // namespace

burst_source::burst_source(std::unique_ptr<dsp::BurstWriter> kernel,
                           std::optional<int64_t> queue_length)
    : Base("mpdd_burst_source", 0, kernel->format().streams(), sizeof(gr_complex)),
      d_kernel(std::move(kernel)),
      d_queue_length(dsp::in_range("queue_length", queue_length.value_or(INT32_MAX), 1, INT32_MAX))
{
    message_port_register_in(port());
    set_msg_handler(port(), [this](const pmt::pmt_t& pdu) { take(pdu); });
}

void burst_source::take(const pmt::pmt_t& pdu)
{
    try {
        if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
            throw std::invalid_argument("it must be a PDU of bytes: (metadata . u8vector)");
        const pmt::pmt_t metadata = pmt::car(pdu);
        const pmt::pmt_t time = pmt::is_dict(metadata)
                                    ? pmt::dict_ref(metadata, pmt::intern("tx_time"), pmt::PMT_NIL)
                                    : pmt::PMT_NIL;
        send(pmt::u8vector_elements(pmt::cdr(pdu)),
             pmt::is_null(time) ? std::nullopt : std::optional(RadioTime::read(time, "tx_time")));
    } catch (const QueueFull& error) {
        if (!std::exchange(d_warned_of_drops, true))
            d_logger->warn("packets are dropped, and dropped() counts them: {:s}", error.what());
    } catch (const std::exception& error) {
        d_logger->error("packet ignored: {:s}", error.what());
    }
}

void burst_source::send(dsp::Bytes payload, std::optional<RadioTime> time)
{
    dsp::in_range("a packet's length in bytes", payload.size(), 0, dsp::Header::max_length);
    gr::block_detail_sptr running;
    {
        const std::lock_guard lock(d_mutex);
        running = d_running.lock();
        if (d_closed)
            throw std::runtime_error("the transmitter is closed");
        // The number is spent anyway, so that the receiver counts the loss.
        const uint32_t sequence = d_sequence++;
        const bool too_many = d_queue.size() >= d_queue_length;
        if (too_many || d_queued_bytes > dsp::limits::max_queued_bytes) {
            ++d_dropped;
            throw QueueFull(
                (too_many ? dsp::text("the queue_length of ", d_queue_length, " packets is reached")
                          : dsp::text("over ", dsp::limits::max_queued_bytes >> 20,
                                      " MiB of packets are waiting")) +
                "; they come faster than the radio sends");
        }
        d_queued_bytes += payload.size() + overhead_bytes;
        d_queue.push_back({ std::move(payload), sequence, time });
    }
    if (running)
        running->d_tpb.notify_msg();
}

void burst_source::close()
{
    const std::lock_guard lock(d_mutex);
    d_closed = true;
}

size_t burst_source::waiting() const
{
    const std::lock_guard lock(d_mutex);
    return d_queue.size();
}

uint64_t burst_source::dropped() const
{
    const std::lock_guard lock(d_mutex);
    return d_dropped;
}

bool burst_source::start()
{
    const std::lock_guard lock(d_mutex);
    d_running = detail();
    // A restart has emptied the buffers. The rest of a burst is of no use without its start, so one
    // that was cut short goes again.
    if (d_kernel->remaining() > d_kernel->padding_samples()) {
        d_queued_bytes += d_packet.payload.size() + overhead_bytes;
        d_queue.push_front(std::move(d_packet));
    }
    d_kernel->discard();
    return Base::start();
}

/// The pulse rises before the first chirp sample, so the radio must start that much earlier.
RadioTime burst_source::first_sample_time(RadioTime chirp_time)
{
    const double rate_hz = d_kernel->format().sample_rate_hz();
    if (rate_hz == 1) {
        if (!std::exchange(d_warned_of_rate, true))
            d_logger->warn("bursts go {:d} of the frame's samples after their tx_time, since "
                           "sample_rate_hz is 1; set it to the frame's rate",
                           dsp::BurstFormat::pulse_reach);
        return chirp_time;
    }
    const double lead_s = dsp::BurstFormat::pulse_reach / rate_hz;
    if (chirp_time.seconds + chirp_time.fraction >= lead_s)
        return chirp_time.after(-lead_s);
    d_logger->warn("a tx_time under {:g} s would start a burst before time 0; it starts at 0",
                   lead_s);
    return { 0, 0 };
}

bool burst_source::load_next()
{
    // The scheduler may have seen the sender's end before its last messages.
    while (const pmt::pmt_t pdu = delete_head_nowait(port()))
        take(pdu);
    std::unique_lock lock(d_mutex);
    if (d_queue.empty())
        return false;
    d_packet = std::move(d_queue.front());
    d_queue.pop_front();
    d_queued_bytes -= d_packet.payload.size() + overhead_bytes;
    lock.unlock();

    d_kernel->load(d_packet.payload.data(), d_packet.payload.size(), d_packet.sequence);
    tag_all(nitems_written(0), "tx_sob", pmt::PMT_T);
    tag_all(nitems_written(0), "burst_len", pmt::from_long(d_kernel->remaining()));
    if (d_packet.time)
        tag_all(nitems_written(0), "tx_time", first_sample_time(*d_packet.time).written());
    return true;
}

void burst_source::tag_all(uint64_t offset, const char* key, const pmt::pmt_t& value)
{
    for (int stream = 0; stream < d_kernel->format().streams(); ++stream)
        add_item_tag(stream, offset, pmt::intern(key), value, alias_pmt());
}

int burst_source::process(int room, int, gr_vector_const_void_star&, gr_vector_void_star& out)
{
    if (d_kernel->remaining() == 0 && !load_next()) {
        const std::lock_guard lock(d_mutex);
        return d_closed && d_queue.empty() ? WORK_DONE : 0;
    }
    const int count = static_cast<int>(std::min<int64_t>(room, d_kernel->remaining()));
    d_kernel->write(typed(out, d_out).data(), count);
    if (d_kernel->remaining() == 0)
        tag_all(nitems_written(0) + count - 1, "tx_eob", pmt::PMT_T);
    return count;
}

} // namespace gr::mpdd
