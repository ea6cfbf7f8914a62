#pragma once

#include <gnuradio/block.h>
#include <chrono>
#include <deque>
#include <map>
#include <mutex>

namespace gr::mpdd {

/// A PMT dictionary, such as a command, by its keys.
using Fields = std::map<std::string, pmt::pmt_t>;

/// What the blocks share: they place every tag themselves, and no exception leaves `work`, since
/// that would hang the flowgraph.
class Base : public gr::block
{
public:
    /// Why the block ended its stream early; empty if it did not.
    std::string failure() const;

    /// Each start, after `unlock` too, has empty buffers that count from 0.
    bool start() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) final;

protected:
    Base(const std::string& name,
         int inputs,
         int outputs,
         size_t output_size,
         size_t input_size = sizeof(gr_complex));

    /// As `general_work`. Every input has `available` items, and `d_tags` has their tags in order.
    virtual int
    process(int room, int available, gr_vector_const_void_star& in, gr_vector_void_star& out) = 0;

    /// A call of `process` cannot be interrupted, so it returns after about this long, for `stop`.
    static constexpr std::chrono::milliseconds longest_call{ 50 };

    /// Makes the scheduler offer whole frames, in buffers that hold several of them.
    void work_in_frames(int items_in, int items_out, int frames_buffered = 2);

    static int stream_count(int64_t streams, const char* name = "streams");
    /// Where item `index` lands if frames of `from` items become frames of `to` items.
    static int64_t rescaled(int64_t index, int from, int to) { return index * to / from; }

    struct PortTag
    {
        int port;
        gr::tag_t tag;
    };
    using TagIterator = std::deque<PortTag>::const_iterator;

    /// The offset of the first `mpdd_frame` from `tag` on that lies between the two; else `before`.
    uint64_t next_frame_tag(TagIterator tag, uint64_t after, uint64_t before) const;
    /// Whether the tag is `mpdd_frame` or `mpdd_csi`.
    static bool is_own(const gr::tag_t& tag);
    void add_tag_at(int port, uint64_t offset, gr::tag_t tag);
    /// Puts a tag on every output, unless an earlier input carries the same one.
    void add_tag_to_all(uint64_t offset, TagIterator tag);

    std::deque<PortTag> d_tags;
    size_t d_own_tags_port = 0; ///< on other inputs, this module's tags are ignored

private:
    void reserve_output(long items);
    void update_tags(size_t ports, int available);

    int d_items_in = 1;
    std::vector<gr::tag_t> d_port_tags;
    uint64_t d_tags_end = 0; ///< the input offset up to which tags have been fetched
    mutable std::mutex d_failure_mutex;
    std::string d_failure;
};

/// A work function's pointers, as the kernels take them.
template <class T, class Pointers>
const std::vector<T*>& typed(const Pointers& pointers, std::vector<T*>& store)
{
    store.clear();
    for (auto* pointer : pointers)
        store.push_back(static_cast<T*>(pointer));
    return store;
}

} // namespace gr::mpdd
