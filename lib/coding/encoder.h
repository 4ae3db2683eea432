// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC encoder. A bit takes a byte, and a row of checks is a sum of shifted columns.
#pragma once
#include <cstdint>
#include <cstring>

#include "coding/graph.h"

namespace wcslp {

class Encoder {
public:
    explicit Encoder(const Graph& graph)
        : g_(graph), word_(g_.columns * g_.size + sizeof(Bytes)),
          twice_(2 * g_.columns * g_.size + sizeof(Bytes))
    {
    }

    void encode(const std::uint8_t* message, std::uint8_t* sent)
    {
        const int first = g_.first_parity / g_.size;
        std::copy_n(message, g_.k, word_.begin());
        for (int column = 0; column < first; ++column)
            keep(column);

        // In the sum of the core rows, all parity cancels but one shift of its first column: that
        // column has three edges there, and two of them are equal.
        Row message_edges;
        int shift = 0;
        for (int r = 0; r < core_rows; ++r)
            for (const Edge& e : g_.rows[r]) {
                if (e.column < first)
                    message_edges.push_back(e);
                shift ^= e.column == first ? e.shift : 0;
            }
        add_up(message_edges.data(), message_edges.size(), first);
        std::rotate(at(first), at(first + 1) - shift, at(first + 1));
        keep(first);

        // Every other row but the core's last ends in one new column, which is not shifted.
        for (int r = 0; r < int(g_.rows.size()); ++r)
            if (const Row& row = g_.rows[r]; r != core_rows - 1) {
                add_up(row.data(), row.size() - 1, row.back().column);
                keep(row.back().column);
            }

        std::copy_n(at(2), g_.sent_message, sent);
        std::copy_n(at(first), g_.distinct - g_.sent_message, sent + g_.sent_message);
        for (int done = g_.distinct; done < g_.n; done += g_.distinct)
            std::copy_n(sent, std::min(g_.distinct, g_.n - done), sent + done);
    }

private:
    typedef std::uint8_t Bytes __attribute__((vector_size(16)));

    std::uint8_t* at(int column) { return &word_[column * g_.size]; }

    // Stores a column twice over, so that any shift of it can be read in one piece.
    void keep(int column)
    {
        for (int copy : {0, 1})
            std::copy_n(at(column), g_.size, &twice_[(2 * column + copy) * g_.size]);
    }

    // Runs over into the next column, which is yet to be made.
    void add_up(const Edge* edges, std::size_t count, int column)
    {
        for (int i = 0; i < g_.size; i += sizeof(Bytes)) {
            Bytes sum{}, term;
            for (const Edge* e = edges; e < edges + count; ++e) {
                std::memcpy(&term, &twice_[2 * e->column * g_.size + e->shift + i], sizeof term);
                sum ^= term;
            }
            std::memcpy(at(column) + i, &sum, sizeof sum);
        }
    }

    const Graph& g_;
    std::vector<std::uint8_t> word_, twice_;
};

} // namespace wcslp
