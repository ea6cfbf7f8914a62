#include "burst_source.h"

#include "dsp/core/checks.h"
#include "dsp/core/size_limits.h"
#include <gnuradio/block_detail.h>
#include <cmath>
#include <thread>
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

/// A paced stream is written in steps this long, and makes up no more than `most_lag_s` of a delay.
constexpr double step_s = 0.005, most_lag_s = 0.1;

struct QueueFull : std::runtime_error
{
    using std::runtime_error::runtime_error;
};

} // namespace

burst_source::burst_source(std::unique_ptr<dsp::BurstWriter> kernel,
                           std::optional<int64_t> queue_length,
                           std::optional<double> pace)
    : Base("mpdd_burst_source", 0, kernel->format().streams(), sizeof(gr_complex)),
      d_kernel(std::move(kernel)),
      d_queue_length(dsp::in_range("queue_length", queue_length.value_or(INT32_MAX), 1, INT32_MAX)),
      d_pace(pace)
{
    dsp::require(!pace || *pace * radio_rate_hz() >= 1000, "pace", pace.value_or(0),
                 "enough for 1,000 samples a second, at sample_rate_hz times oversampling");
    message_port_register_in(port());
    set_msg_handler(port(), [this](const pmt::pmt_t& pdu) { take(pdu); });
}

double burst_source::radio_rate_hz() const
{
    return d_kernel->format().sample_rate_hz() * d_kernel->format().oversampling();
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
    d_due = Clock::now();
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

    if (d_pace && !place(d_packet.time))
        return false;
    d_kernel->load(d_packet.payload.data(), d_packet.payload.size(), d_packet.sequence);
    if (d_pace)
        return true;
    tag_all(nitems_written(0), "tx_sob", pmt::PMT_T);
    tag_all(nitems_written(0), "burst_len", pmt::from_long(d_kernel->remaining()));
    if (d_packet.time)
        tag_all(nitems_written(0), "tx_time", first_sample_time(*d_packet.time).written());
    return true;
}

/// Gives a burst its place in a paced stream, whose sample 0 is at time 0. False if it is too late.
bool burst_source::place(std::optional<RadioTime> chirp_time)
{
    d_burst_start = nitems_written(0);
    if (!chirp_time)
        return true;
    const double time_s = chirp_time->seconds + chirp_time->fraction;
    const double start = std::round(time_s * radio_rate_hz()) -
                         dsp::BurstFormat::pulse_reach * d_kernel->format().oversampling();
    if (start >= d_burst_start) {
        d_burst_start = std::min(start, 0x1p63);
        return true;
    }
    if (!std::exchange(d_warned_of_lateness, true))
        d_logger->warn("late packets are dropped, and dropped() counts them: a tx_time is {:g} s, "
                       "and the stream is at {:g} s",
                       time_s, d_burst_start / radio_rate_hz());
    const std::lock_guard lock(d_mutex);
    ++d_dropped;
    return false;
}

/// Returns how many samples may go now.
int burst_source::wait_for_clock(int room)
{
    if (std::isinf(*d_pace))
        return room;
    d_due = std::max<decltype(d_due)>(d_due, Clock::now() - Seconds(most_lag_s));
    std::this_thread::sleep_for(d_due - Clock::now());
    return std::min<double>(room, step_s * *d_pace * radio_rate_hz());
}

void burst_source::tag_all(uint64_t offset, const char* key, const pmt::pmt_t& value)
{
    for (int stream = 0; stream < d_kernel->format().streams(); ++stream)
        add_item_tag(stream, offset, pmt::intern(key), value, alias_pmt());
}

int burst_source::write_burst(int room, gr_vector_void_star& out)
{
    // A paced stream has none of the tags that would make a radio start or stop.
    if (d_pace && nitems_written(0) == d_burst_start)
        tag_all(d_burst_start, "burst_len", pmt::from_long(d_kernel->remaining()));
    const int count = static_cast<int>(std::min<int64_t>(room, d_kernel->remaining()));
    d_kernel->write(typed(out, d_out).data(), count);
    if (!d_pace && d_kernel->remaining() == 0)
        tag_all(nitems_written(0) + count - 1, "tx_eob", pmt::PMT_T);
    return count;
}

int burst_source::write_gap(int room, gr_vector_void_star& out)
{
    const bool burst_waits = d_kernel->remaining() > 0;
    const int count =
        burst_waits ? std::min<uint64_t>(room, d_burst_start - nitems_written(0)) : room;
    for (gr_complex* stream : typed(out, d_out))
        std::fill_n(stream, count, 0);
    return count;
}

int burst_source::process(int room, int, gr_vector_const_void_star&, gr_vector_void_star& out)
{
    if (d_pace)
        room = wait_for_clock(room);
    while (d_kernel->remaining() == 0 && !load_next()) {
        const std::lock_guard lock(d_mutex);
        if (!d_queue.empty())
            continue;
        // The scheduler ends a block after its sender only once it puts out nothing.
        if (d_closed || (d_pace && finished()))
            return WORK_DONE;
        if (!d_pace)
            return 0;
        break;
    }
    if (!d_pace)
        return write_burst(room, out);
    const bool in_burst = d_kernel->remaining() > 0 && nitems_written(0) >= d_burst_start;
    const int count = in_burst ? write_burst(room, out) : write_gap(room, out);
    d_due += Seconds(count / (*d_pace * radio_rate_hz()));
    return count;
}

} // namespace gr::mpdd
